"""An analysis's figures, as lines for the terminal."""

from collections.abc import Iterator, Sequence
from typing import Any

from flownet.cli.terminal import count, figure

_MOST_ROWS = 40
_MOST_SIZES = 8  # as columns; --json and --out give any number


def lines(analysis: dict[str, Any], currency: str) -> Iterator[str]:
    yield f"{'analysis':<11}{analysis['type']}{'' if analysis['complete'] else ', not finished'}"
    if "curve" in analysis:
        yield from _table(analysis["curve"])
        if analysis["precision"] is not None:
            yield f"  robustness and opportunity are good to ± {100 * analysis['precision']:.2g} percentage points"
    for title, part in (("", analysis), *((end, analysis.get(end) or {}) for end in ("robust", "opportune"))):
        if part.get("front"):
            yield from [f"  at the {title} end:"] * bool(title)
            rows = enumerate(part["front"])
            yield from _table([row | {"": "compromise" * (number == part["compromise"])} for number, row in rows])
    if "scenarios" in analysis:
        yield from _table(analysis["scenarios"])
        names = {"cvar": f"CVaR at {100 * analysis['level']:g} %", "vss": "VSS", "evpi": "EVPI"}
        yield "  " + "; ".join(f"{name} {_cell(key, analysis[key])}" for key, name in names.items())
    if cases := analysis.get("cases"):
        idle = ["values", "diagnosis", "hubs", *["emissions"] * (not any(row["emissions"] for row in cases))]
        idle += ["objective"] * all(_cell("", row["objective"]) == _cell("", row["cost"]) for row in cases)
        yield from _table([row | dict.fromkeys(idle) for row in cases])
        yield from (f"  {row['name']}: {row['diagnosis'][0]}" for row in cases[:_MOST_ROWS] if row.get("diagnosis"))
    if "saving" in analysis:
        from flownet.report.words import stability

        yield from _table([{"hub": hub} | own for hub, own in analysis["hubs"].items()])
        yield f"  by the rule {analysis['rule']}; together they save {_cell('', analysis['saving'])} {currency}"
        yield f"  {stability(analysis, currency)}"
    if "estimate" in analysis:
        from flownet.report.words import estimate

        yield f"  on the {estimate(analysis, currency)}"
    if windows := analysis.get("windows"):
        gaps = [window["gap"] for window in windows]
        worst = "" if None in gaps else f", each within {_cell('gap', max(gaps))} of its own optimum"
        yield f"  {count(len(windows), 'window')}{worst}"


def _table(rows: Sequence[dict[str, Any]]) -> Iterator[str]:
    flat = [dict(_flattened(row)) for row in rows[:_MOST_ROWS]]
    columns = []
    for key in dict.fromkeys(key for row in flat for key in row if row[key] is not None):
        cells = [key.replace("_", " "), *(_cell(key, row.get(key)) for row in flat)]
        align = str.ljust if any(isinstance(row.get(key), str) for row in flat) else str.rjust
        columns.append([align(cell, max(map(len, cells))) for cell in cells])
    yield from (f"  {'  '.join(cells)}".rstrip() for cells in zip(*columns, strict=True))
    if len(rows) > _MOST_ROWS:
        yield f"  and {len(rows) - _MOST_ROWS} more rows, which --json and --out give"


def _flattened(row: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in row.items():
        if not isinstance(value, dict):
            yield key, value
        elif key == "feeder":
            yield from ((name, value.get(name)) for name in ("min_voltage", "losses", "violations"))
        elif key == "sizes":
            sizes = {f"{hub}.{name}": size for hub, own in value.items() for name, size in own.items()}
            yield from sizes.items() if len(sizes) <= _MOST_SIZES else ()
        else:
            yield from ((name if key == "totals" else f"{key}.{name}", own) for name, own in value.items())


def _cell(key: str, value: Any) -> str:
    if value is None or isinstance(value, str):
        return "-" if value is None else value
    if key == "gap":
        return f"{100 * value:.3f} %"
    return f"{100 * value:.4g} %" if key in ("margin", "robustness", "opportunity") else figure(value)
