"""One HTML file that needs no network: the style, Plotly, and figures that are unpacked only when they are shown."""

import json
import math
import zlib
from base64 import b64encode
from hashlib import sha256
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from flownet.report.markup import Html, join, tag


def asset(name: str) -> str:
    return (Path(__file__).parent / "assets" / name).read_text(encoding="utf-8")


def _plotly() -> str:
    found = find_spec("plotly")  # without the time that importing it takes
    assert found and found.origin
    return (Path(found.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


class Page:
    def __init__(self) -> None:
        self._stored: list[str] = []

    @property
    def size(self) -> int:
        """Of what has been stored, in bytes."""
        return sum(map(len, self._stored))

    def store(self, data: Any) -> int:
        """Keep plain data and NumPy arrays for `flownet.load(number)`. As base64, no name can end its element."""
        packed = _packed(data)
        self._stored.append(b64encode(zlib.compress(packed, 6 if len(packed) < 100_000 else 1)).decode())
        return len(self._stored) - 1

    def figure(self, figure: Any, name: str, least_width: int = 0, **attributes: Any) -> Html:
        """A Plotly figure, or its dict. `name` is for screen readers and for the SVG file."""
        figure = figure if isinstance(figure, dict) else figure.to_dict()
        height = figure["layout"].get("height", 450)
        size = f"height:{height:.0f}px" + f";min-width:{min(least_width, 1100)}px" * (least_width > 0)
        plot = tag("div", class_="plot", role="img", aria_label=name, style=size)
        button = tag("button", "Download SVG", type="button", class_="download", aria_label=f"Download SVG: {name}")
        scrolled = tag("div", plot, class_="scroll", tabindex=0)
        return tag("figure", scrolled, button, data_figure=self.store(figure), data_name=name, **attributes)

    def document(self, title: str, body: Any, script: str = "") -> str:
        """`script` is flownet's own code, never a user's text. The browser is told to run nothing else."""
        scripts = [_plotly(), asset("shell.js") + script]
        hashes = " ".join(f"'sha256-{b64encode(sha256(code.encode()).digest()).decode()}'" for code in scripts)
        policy = f"default-src 'none'; script-src {hashes}; style-src 'unsafe-inline'; img-src data: blob:"
        head = join(
            tag("meta", charset="utf-8"),
            tag("meta", http_equiv="Content-Security-Policy", content=policy),
            tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
            tag("title", title),
            tag("link", rel="icon", href="data:,"),
            tag("style", Html(asset("shell.css"))),
        )
        parts = [
            f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>',
            join(tag("noscript", "The figures need JavaScript."), body),
            *(f'<script type="text/plain" id="data-{k}">{data}</script>' for k, data in enumerate(self._stored)),
            *(f"<script>{code}</script>" for code in scripts),
            "</body></html>\n",
        ]
        return "\n".join(parts)


def _packed(data: Any) -> bytes:
    """The length of a JSON text, that text, and then the arrays that it points to, in single precision."""
    arrays = bytearray()

    def other(value: Any) -> Any:
        if isinstance(value, np.generic) or value.dtype.kind not in "fiub":
            return value.tolist()
        pointer = {"$array": [len(arrays), *value.shape]}
        arrays.extend(value.astype("<f4").tobytes())
        return pointer

    try:
        text = json.dumps(data, default=other, allow_nan=False, separators=(",", ":"))
    except ValueError:  # rare, so not worth a walk through every figure
        arrays.clear()
        text = json.dumps(_finite(data), default=other, allow_nan=False, separators=(",", ":"))
    text += " " * (-len(text) % 4)
    return len(text).to_bytes(4, "little") + text.encode() + arrays


def _finite(data: Any) -> Any:
    if isinstance(data, dict):
        return {key: _finite(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_finite(value) for value in data]
    return None if isinstance(data, float | np.floating) and not math.isfinite(data) else data
