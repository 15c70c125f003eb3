"""A comparison as text, which the page, a notebook and the terminal each lay out in their own way."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from flownet.report.comparison import tables
from flownet.report.comparison.tables import RULE, Results
from flownet.report.words import counted, number, percent


@dataclass(frozen=True)
class Listing:
    title: str
    header: list[str]
    rows: list[list[str]]
    words: int = 1  # the columns of words, before those of figures

    def cut(self, most: int) -> "Listing":
        more = [[f"and {len(self.rows) - most:,} more", *[""] * (len(self.header) - 1)]] * (len(self.rows) > most)
        return Listing(self.title, self.header, self.rows[:most] + more, self.words)


def money_digits(results: Results) -> int:
    """Decimals that show the largest cost to five digits, so that a column lines up and noise reads as 0."""
    sizes = [abs(own["cost"]) for found in results.values() for own in (found.summary, *found.summary["hubs"].values())]
    return max(4 - math.floor(math.log10(max(sizes) or 1)), 0)


def _money(results: Results, sign: str = "") -> Callable[[float], str]:
    digits = money_digits(results)

    def written(value: float) -> str:
        value = round(value, digits) + 0.0
        return "–" if math.isnan(value) else f"{value:{sign if value else ''},.{digits}f}".replace("-", "−")

    return written


def verdicts(results: Results) -> Iterator[tuple[str, str]]:
    """For each result but the first: a mood (good, doubt or bad), and a sentence."""
    (first, base), *others = tables.totals(results).iterrows()
    currency, money = results[first].summary["units"]["currency"], _money(results)
    for name, own in others:
        cost = f"costs the same as '{first}'"
        if round(own.extra_cost, money_digits(results)):
            # Where costs and income nearly cancel, a percentage says nothing.
            share = f" ({percent(abs(own.extra_cost / base.cost), 2)})" if abs(own.extra_cost) < abs(base.cost) else ""
            way = "more" if own.extra_cost > 0 else "less"
            cost = f"costs {money(abs(own.extra_cost))} {currency}{share} {way} than '{first}'"
        if math.isnan(own.removed):
            yield "doubt", f"'{name}' {cost}. Only one of them has a feeder."
            continue
        changes = []
        if own.removed and not own.violations:
            changes.append(f"removes {'all' if base.violations > 1 else 'its'} {counted(base.violations, 'violation')}")
        elif own.removed:
            changes.append(f"removes {own.removed:,.0f} of its {counted(base.violations, 'violation')}")
        if own.added:
            changes.append(f"adds {counted(int(own.added), 'violation')}")
        if not changes:
            changes.append("breaks the same limits" if own.violations else "neither has a violation")
        mood = "bad" if own.added else "doubt" if own.violations else "good"
        yield mood, f"'{name}' {cost}, and {' but '.join(changes)}."


def overview(results: Results) -> Listing:
    table, units = tables.totals(results), next(iter(results.values())).summary["units"]
    currency, energy = units["currency"], units["power"] + "h"

    def fixed(digits: int) -> Callable[[float], str]:
        return lambda value: "–" if math.isnan(value) else f"{value:,.{digits}f}"

    rows: list[tuple[str, str, Callable[[Any], str]]] = [
        ("status", "status", str),
        ("gap", "proven gap", lambda gap: percent(gap, 2)),
        ("cost", f"cost ({currency})", _money(results)),
        ("emissions", "emissions (kg)", number),
        ("violations", "violations", fixed(0)),
        ("min_voltage", "lowest voltage (pu)", fixed(4)),
        ("max_voltage", "highest voltage (pu)", fixed(4)),
        ("max_loading", "highest loading (%)", fixed(1)),
        ("losses", f"feeder losses ({energy})", number),
    ]
    shown = [
        [label, *map(write, table[key])]
        for key, label, write in rows
        if key in table and table[key].notna().any() and (key != "emissions" or table[key].any())
    ]
    return Listing("Overview", ["", *results], shown)


def by_hub(results: Results) -> Listing:
    """The total comes first, so that it stays when the list is cut."""
    first, *others = results
    whole, money, change = tables.totals(results), _money(results), _money(results, "+")
    rows = [("total", whole.cost)]
    if "loss_cost" in whole and whole.loss_cost.round(money_digits(results)).any():
        rows.append(("feeder losses", whole.loss_cost))
    rows += [(f"hub {hub}", own) for hub, own in tables.costs(results).iterrows()]
    header = ["", *results, *(["change"] if len(others) == 1 else [f"change: {name}" for name in others])]
    cells = [[label, *map(money, own), *(change(own[name] - own[first]) for name in others)] for label, own in rows]
    return Listing(f"Costs ({results[first].summary['units']['currency']})", header, cells)


def by_rule(results: Results) -> Listing:
    worst = {
        name: tables.broken(found).groupby(RULE).agg({"size": "max", "unit": "first"}).to_dict("index")
        for name, found in results.items()
    }

    def cell(name: str, rule: tuple[str, ...], count: float) -> str:
        if not count > 0:
            return "–" if math.isnan(count) else "none"
        size, unit = worst[name][rule].values()
        by = "" if math.isnan(size) else f", by {'up to ' * (count > 1)}{number(size, 2)} {unit}".rstrip()
        return counted(int(count), "step") + by

    rows = [
        [f"{rule[0]}: " * bool(rule[0]) + rule[1], rule[2], *(cell(name, rule, count) for name, count in own.items())]
        for rule, own in tables.violations(results).iterrows()
    ]
    return Listing("Violations", ["where", "what", *results], rows, 2)


def listings(results: Results, most: int) -> list[Listing]:
    return [each.cut(most) for each in (overview(results), by_hub(results), by_rule(results)) if each.rows]


def lines(results: Results) -> Iterator[str]:
    """For a terminal."""
    yield from (sentence for _, sentence in verdicts(results))
    for listing in listings(results, 12):
        rows = [[listing.title, *listing.header[1:]], *listing.rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        yield ""
        for row in rows:
            cells = (f"{cell:{'<>'[k >= listing.words]}{widths[k]}}" for k, cell in enumerate(row))
            yield "  ".join(cells).rstrip().replace("−", "-")
