"""The bundled examples: listing them, and copying one out with its data."""

import re
from pathlib import Path

from flownet.inputs.errors import StudyError, suggest

_PACKAGE = Path(__file__).parent
_ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent  # a wheel, or a checkout
_DATA = re.compile(r"\.\./\.\./data/([\w.-]+)")


def examples() -> dict[str, str]:
    """Each example's name and title."""
    pages = sorted((_ROOT / "examples").glob("*/README.md"))
    return {page.parent.name: page.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ") for page in pages}


def copy_example(name: str, target: Path) -> list[Path]:
    """Write its studies, its page and its data into `target`, never over a file. Returns the studies."""
    if name not in examples():
        raise StudyError(f"there is no example {name!r}" + suggest(name, examples()))
    files = {}
    for source in sorted((_ROOT / "examples" / name).glob("*.*")):
        text = source.read_text(encoding="utf-8")
        files[target / (f"{name}.md" if source.name == "README.md" else source.name)] = _DATA.sub(r"\1", text).encode()
        files |= {target / data: (_ROOT / "data" / data).read_bytes() for data in _DATA.findall(text)}
    try:
        # Examples share data, so a file that is already as it should be is no obstacle.
        new = {
            path: content for path, content in files.items() if not (path.is_file() and path.read_bytes() == content)
        }
        if taken := [path.name for path in new if path.exists() or path.is_symlink()]:
            raise StudyError(f"{', '.join(taken)} would be overwritten, so nothing was written; use an empty folder")
        for path, content in new.items():
            with path.open("xb") as file:
                file.write(content)
    except OSError as error:
        raise StudyError(f"cannot write {error.filename}: {error.strerror}") from None
    return [path for path in files if path.suffix == ".yaml"]
