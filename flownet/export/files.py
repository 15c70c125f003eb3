"""The exact model as an MPS or an LP file."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from flownet.export.exact import ExactModel, Family
from flownet.export.pyomo_model import Translation
from flownet.formulation.uncoordinated import unseen
from flownet.inputs.errors import Fault, Place, StudyError
from flownet.results.replace import replacing
from flownet.study.case import Case

# By suffix, with the options of Pyomo's writer. GLPK does not know MPS's section on the objective's sense.
_FORMATS: dict[str, dict[str, Any]] = {".mps": {"skip_objective_sense": True}, ".lp": {}}
_LONGEST = 80  # letters in a name; CBC takes 100, and Pyomo adds a few
_USE_LP = "which an MPS file cannot hold; export to .lp, or use study.to_pyomo()"


def export(case: Case, path: Path) -> ExactModel:
    """Whole or not at all. Raises a StudyError for what the format cannot hold."""
    if (suffix := path.suffix.lower()) not in _FORMATS or path.is_dir():
        raise StudyError([Fault((), "cannot be the model: name a file that ends in .mps or .lp", str(path))])
    if unseen(case) and case.network and case.network.feeder.loss_price.any() and "cost" in case.objective:
        cause = "is paid on the losses of a feeder that is not enforced, and so is in no model; set it to 0 to export"
        raise StudyError([Fault(("feeder", "loss_price"), cause)])
    exact = ExactModel(case, drop_redundant=True)
    if suffix == ".mps" and (faults := list(_beyond_milp(exact))):
        raise StudyError(faults)
    model = Translation(exact).model
    try:
        with replacing(path.absolute()) as draft:
            model.write(str(draft), suffix[1:], io_options=_FORMATS[suffix] | {"labeler": _Labeler()})
            draft.write_bytes(draft.read_bytes().replace(b" ^ 2", b"^2"))  # SCIP cannot read Pyomo's spaces
    except OSError as error:
        raise StudyError([Fault((), f"cannot be written: {error.strerror}", str(path))]) from None
    return exact


def _beyond_milp(exact: ExactModel) -> Iterator[Fault]:
    """MPS has sections for these only by vendor, and a reader that skips them would solve another problem."""
    for family in exact.quadratics:
        what = "its AC power flow is" if family.scope == (("feeder",),) else "its curve is"
        yield Fault(_place(family), f"{what} quadratic, {_USE_LP}")
    for family in exact.exclusions:
        yield Fault(_place(family), f"it switches a flow that has no maximum, {_USE_LP}, or give it one")


def _place(family: Family) -> Place:
    plurals = {"hub": "hubs", "device": "devices"}
    return tuple(str(part) for kind, *key in family.scope for part in (plurals.get(kind, kind), *key))


class _Labeler:
    """Names like hub.site.boiler.on(3): distinct, and made only of what every reader takes."""

    def __init__(self) -> None:
        self._taken: set[str] = set()

    def __call__(self, entry: Any) -> str:
        words, block = [entry.parent_component().local_name], entry.parent_block()
        while block is not None and block.parent_block() is not None:
            kind, key = block.parent_component().local_name, block.index()
            words[:0] = [key] if kind == "device" else [kind] if key is None else [kind, key]
            block = block.parent_block()
        keys = entry.index() if isinstance(entry.index(), tuple) else [entry.index()]
        index = "" if keys == [None] else f"({','.join(map(_plain, keys))})"
        stem = ".".join(map(_plain, words))[: _LONGEST - len(index)]
        label, number = stem + index, 1
        while label in self._taken:
            number += 1
            label = f"{stem}_{number}{index}"
        self._taken.add(label)
        return label


def _plain(word: Any) -> str:
    return re.sub(r"[^A-Za-z0-9_]", "_", str(word))
