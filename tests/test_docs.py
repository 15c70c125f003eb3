"""The docs' examples run, and their generated parts are current. Run this file to regenerate those."""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import pytest

from flownet import reference
from flownet.cli import main
from flownet.devices.base import TYPES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
GENERATED = {"study.md": reference.study_fields, "devices.md": reference.device_fields}


def read(page):
    return page.read_text(encoding="utf-8")


def blocks(page):
    return re.findall(r"^```(yaml|python|pycon|console)\n(.*?)^```", read(page), re.MULTILINE | re.DOTALL)


def regenerated(name):
    marker = f"<!-- generated: {GENERATED[name].__name__} -->\n"
    return read(ROOT / "docs" / name).partition(marker)[0] + marker + "\n" + GENERATED[name]()


@pytest.fixture
def sandbox(tmp_path, monkeypatch):
    for folder in ("examples", "data"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    known = set(TYPES)
    yield
    for name in set(TYPES) - known:
        del TYPES[name]


@pytest.mark.usefixtures("sandbox")
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_the_examples_give_what_the_page_shows(page, capsys):
    names = {"__name__": "page"}
    for kind, text in blocks(page):
        if kind == "yaml":
            Path(text.partition("\n")[0].removeprefix("# ")).write_text(text, encoding="utf-8")
        elif kind == "python":
            exec(text, names)
        elif kind == "pycon":
            example, report = doctest.DocTestParser().get_doctest(text, names, page.name, None, 0), []
            failed = doctest.DocTestRunner(verbose=False).run(example, out=report.append, clear_globs=False).failed
            assert not failed, "".join(report)
            names = example.globs
        for command, shown in re.findall(r"^\$ flownet (.*)\n((?:[^$].*\n)*)", text, re.MULTILINE):
            code, printed = main(shlex.split(command)), "".join(capsys.readouterr())
            assert code == (2 if shown.startswith("error") else 0), printed
            assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), printed


@pytest.mark.parametrize("name", GENERATED)
def test_the_reference_is_current(name):
    assert read(ROOT / "docs" / name) == regenerated(name)


def test_the_example_device_is_under_40_lines():
    assert len(blocks(ROOT / "docs/extending.md")[0][1].splitlines()) < 40


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", read(page)):
        target = page.parent / (path or page.name)
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w-]", "", text.lower().replace(" ", "-")) for text in headings]


if __name__ == "__main__":
    for name in GENERATED:
        (ROOT / "docs" / name).write_text(regenerated(name), encoding="utf-8")
