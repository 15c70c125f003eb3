"""A file's bytes, and the text that they spell."""

import codecs
import re
from pathlib import Path

from flownet.inputs.errors import suggest
from flownet.inputs.reading.limits import MOST_BYTES

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# The bytes that are not UTF-8, as Windows reads them in Western Europe and the Americas.
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_NOT_WESTERN = re.compile("[\udc80-\udcff]{3}|[\udc81\udc83\udc8d\udc8f\udc90\udc9d]")  # three in a row, or unused ones


def read_bytes(path: Path, most: int = MOST_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            # A pipe or a device states no size, and may never end.
            size = path.stat().st_size
            data = b"" if size > most else file.read((size or most) + 1)
    except FileNotFoundError:
        beside = [other.name for other in path.parent.glob("*") if other.suffix.lower() == path.suffix.lower()]
        raise ValueError("there is no such file" + suggest(path.name, sorted(beside))) from None
    except IsADirectoryError:
        inside = sorted(other.name for other in path.glob("*.yaml"))
        raise ValueError("is a folder, not a file" + suggest(path.name, inside)) from None
    except OSError as error:
        raise ValueError(f"cannot be read: {error.strerror}") from None
    if max(size, len(data)) > most:
        raise ValueError(f"is larger than the limit of {most // 10**6} MB")
    return data


def decode(data: bytes, any_script: bool = False) -> str:
    """UTF-8, 16 or 32, or else Windows-1252. `any_script` lets another code page through, with its letters garbled."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and data[:200].count(0) > len(data[:200]) / 3:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8-sig":
            raise ValueError("is not text, or is cut short; save it as UTF-8") from None
    text = data.decode(encoding, "surrogateescape")
    if not any_script and (word := _NOT_WESTERN.search(text)):
        line = text.count("\n", 0, word.start()) + 1
        raise ValueError(f"line {line} is not UTF-8 text; save the file as UTF-8")
    return text.translate(_WINDOWS)


def read_text(path: Path, most: int = MOST_BYTES) -> str:
    return decode(read_bytes(path, most))
