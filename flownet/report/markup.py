"""HTML in which whatever is not already `Html` stays text."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any


class Html(str):
    """Markup that is safe to put in a page as it is."""


def join(*parts: Any) -> Html:
    """Parts may be nested in lists or generators. None and False are left out."""
    return Html("".join(map(_markup, parts)))


def _markup(part: Any) -> str:
    if isinstance(part, Html):
        return part
    if part is None or part is False:
        return ""
    return join(*part) if isinstance(part, Iterable) and not isinstance(part, str) else escape(str(part))


def tag(name: str, /, *children: Any, **attributes: Any) -> Html:
    """`class_` stands for `class`, and `data_id` for `data-id`."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(str(value))}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Html(f"<{name}{written}>" + ("" if name in ("input", "meta", "link") else f"{join(*children)}</{name}>"))


def table(header: Sequence[Any], rows: Iterable[Sequence[Any]], words: int = 1, caption: Any = None) -> Html:
    """The first `words` columns are set to the left, and the figures after them to the right."""

    def row(cell: str, cells: Sequence[Any]) -> str:
        opening = f"<{cell}>", f'<{cell} class="figure">'
        return (
            "<tr>" + "".join(f"{opening[k >= words]}{_markup(own)}</{cell}>" for k, own in enumerate(cells)) + "</tr>"
        )

    content = f"<thead>{row('th', header)}</thead><tbody>{''.join(row('td', cells) for cells in rows)}</tbody>"
    # A region that scrolls must be reachable by keyboard.
    return tag("div", tag("table", caption and tag("caption", caption), Html(content)), class_="scroll", tabindex=0)


def tiles(entries: Iterable[tuple[str, str, str]]) -> Html:
    """Headline figures: each a label, a value and a remark."""
    each = (tag("div", tag("dt", label), tag("dd", value, tag("small", remark))) for label, value, remark in entries)
    return tag("dl", each, class_="tiles")
