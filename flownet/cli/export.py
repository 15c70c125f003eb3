"""`flownet export`."""

import argparse
import sys
from pathlib import Path
from typing import Any

from flownet.cli.terminal import SCHEDULE, count, say


def add(commands: Any) -> None:
    export = commands.add_parser("export", help="write a study's joint model for any solver", allow_abbrev=False)
    export.set_defaults(command=_export)
    export.add_argument("study", type=Path, help="a study file")
    export.add_argument(
        "--out", type=Path, required=True, metavar="FILE", help="model.mps, or model.lp, which may also be quadratic"
    )


def _export(options: argparse.Namespace) -> int:
    from flownet.api.study import load
    from flownet.export.files import export
    from flownet.formulation.uncoordinated import unseen
    from flownet.study.case import prepare

    study = load(options.study)
    with study._locating_faults():
        case = prepare(study)
        exact = export(case, options.out)
    say(*(f"warning: {warning}" for warning in case.warnings))
    if unseen(case):
        say("warning: the feeder is not enforced, so the model leaves it out")
    variables, rows = (sum(len(family.members) for family in own) for own in (exact.variables, exact.rows))
    aim = " + ".join(name if weight == 1 else f"{weight:g} × {name}" for name, weight in case.objective.items())
    sizes = f"{count(variables, 'variable')} ({exact.program.integer.sum():,} binary) and {count(rows, 'linear rule')}"
    say(f"Wrote {options.out}: minimise {aim}, with {sizes}.", file=sys.stdout)
    needs = {"non-convex quadratic constraints": exact.quadratics, "SOS1 constraints": exact.exclusions}
    if needed := [what for what, families in needs.items() if families]:
        say(f"It needs a solver that takes {' and '.join(needed)}, such as SCIP or Gurobi.", file=sys.stdout)
    if exact.quadratics:
        say("CBC reads such a file without complaint, but solves another problem.", file=sys.stdout)
    return SCHEDULE
