"""A comparison as one HTML file, and in a notebook."""

from typing import Any

from flownet.report.answer import scope
from flownet.report.comparison import words
from flownet.report.comparison.figures import Figures
from flownet.report.comparison.tables import Results
from flownet.report.markup import Html, join, table, tag
from flownet.report.shell import Page

_MOST_ROWS = 400
_SPLIT = (
    "A search minimises the total. Another schedule within its gap may share that total differently among the hubs."
)


def page(results: Results) -> str:
    own, figures, title = Page(), Figures(results), " and ".join(results) if len(results) == 2 else ", ".join(results)

    def listed(listing: words.Listing) -> Html:
        listing = listing.cut(_MOST_ROWS)
        return table(listing.header, listing.rows, listing.words)

    costs, rules = words.by_hub(results), words.by_rule(results)
    sections: dict[str, tuple[str, list[Any]]] = {
        "costs": (
            costs.title,
            [listed(costs), tag("p", _SPLIT, class_="note"), own.figure(figures.costs(), "Extra cost by hub")],
        ),
        "violations": (rules.title, [listed(rules) if rules.rows else tag("p", "None, in any of the results.")]),
    }
    if any(found.layout.feeder for found in results.values()):
        pair = own.figure(figures.voltage(), "Lowest and highest voltage"), own.figure(figures.supply(), "Supply")
        maps = [own.figure(each, f"Voltage by bus and time: {name}") for name, each in figures.maps().items()]
        sections["feeder"] = "Feeder", [tag("div", pair, class_="pair"), maps]
    warnings = [tag("li", f"{name}: {line}") for name, found in results.items() for line in found.summary["warnings"]]
    first = next(iter(results.values()))
    body = join(
        tag(
            "header",
            tag("h1", f"Comparison of {title}"),
            tag("p", "; ".join(filter(None, [first.layout.name, scope(first)])), class_="note"),
            tag("nav", (tag("a", name.title(), href=f"#{name}") for name in sections)),
        ),
        tag(
            "main",
            (tag("div", tag("b", sentence), class_=f"verdict {mood}") for mood, sentence in words.verdicts(results)),
            tag("div", listed(words.overview(results)), id="overview"),
            warnings and tag("details", tag("summary", f"Warnings ({len(warnings)})"), tag("ul", warnings)),
            (tag("section", tag("h2", heading), parts, id=name) for name, (heading, parts) in sections.items()),
        ),
        tag("footer", "Written by flownet. Drag across a figure to zoom, and double-click to zoom out."),
    )
    return own.document(f"Comparison of {title}", body)


def card(results: Results) -> Html:
    """Plain tables, which take the notebook's own style."""
    sentences = (tag("div", tag("b", sentence)) for _, sentence in words.verdicts(results))
    shown = (table(each.header, each.rows, each.words, each.title) for each in words.listings(results, 12))
    # The classes keep MathJax from reading two $ signs as a formula.
    return tag("div", sentences, shown, class_="tex2jax_ignore mathjax_ignore")
