"""A MILP solver that is reached through Pyomo, by name."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.tempfiles import TempfileManager
from pyomo.contrib.solver.common.base import LegacySolverWrapper
from pyomo.opt import TerminationCondition as Condition
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from flownet.inputs.errors import Fault, StudyError, suggest
from flownet.solve.clock import Clock
from flownet.solve.solvers import pyomo_model
from flownet.solve.solvers.base import NO_OPTIONS, Options, Outcome, Solver, Task, Value, Watch, infeasible_or_unbounded
from flownet.solve.solvers.families import BY_INTERFACE, FAMILIES, OTHERS, STAND_INS, Family
from flownet.solve.solvers.options import LEFT_OUT, checked
from flownet.solve.solvers.pyomo_proof import proven_bound, termination
from flownet.solve.solvers.quiet import quiet

_LEAST_SECONDS = 0.01  # some solvers take a limit of zero for none
_LONGEST_SECONDS = 2e6  # GLPK counts milliseconds in 32 bits
_FIRST_GAP = 0.1  # of a run that only has to find the size of the objective
_NEGLIGIBLE_GAP = 1e-6  # an absolute gap that is not worth such a run
_EMPTY_ROW_TOLERANCE = 1e-9
_LICENCE = re.compile(r"licen[cs]e|size limit|community edition|too many rows and columns", re.IGNORECASE)
_INCLUDED = "highs and scip come with flownet"


class PyomoSolver(Solver):
    def __init__(self, name: str, options: Options = NO_OPTIONS) -> None:
        with quiet():
            self.name = _installed_interface(STAND_INS.get(name, name))
            family = self._family
            self.integers = family.integers
            try:
                self.options = checked(options, self.name, family.catalogue)
            except StudyError:
                raise
            except Exception as error:  # the program is there, but its library is missing or not licensed
                cause = f"{self.name}'s options cannot be checked: {_one_line(error)}"
                raise StudyError([Fault(("solve", "options"), cause)]) from None

    @property
    def _family(self) -> Family:
        return BY_INTERFACE.get(self.name, OTHERS)

    def solve(self, task: Task, watch: Watch) -> Outcome:
        if task.integer.any() and not self.integers:
            raise _error(f"{self.name} cannot handle the study's on/off decisions; {_INCLUDED}")
        empty = abs(task.matrix).sum(axis=1) == 0
        if (np.maximum(task.row_lower, -task.row_upper)[empty] > _EMPTY_ROW_TOLERANCE).any():
            return Outcome("infeasible")
        clock = Clock(task.seconds)
        if (
            self._family.absolute_gap
            or not self._family.gap
            or task.absolute_gap < _NEGLIGIBLE_GAP
            or not task.integer.any()
        ):
            return self._run(task, watch, clock)
        return self._run_with_relative_gap(task, watch, clock)

    def _run_with_relative_gap(self, task: Task, watch: Watch, clock: Clock) -> Outcome:
        """For a solver with no absolute gap. A rough run brackets the optimum, which turns it into a relative one."""
        first = self._run(replace(task, gap=max(task.gap, _FIRST_GAP)), watch, clock)
        if first.x is None:
            return first
        objective = float(task.cost @ first.x + task.offset)
        if objective - first.bound <= max(task.absolute_gap, task.gap * abs(objective)):
            return first
        gap = max(task.gap, task.absolute_gap / max(abs(objective), abs(first.bound)))
        second = self._run(replace(task, gap=gap), watch, clock)
        x = second.x if second.x is not None and task.cost @ second.x < task.cost @ first.x else first.x
        return Outcome("solved", x, max(first.bound, second.bound))

    def _run(self, task: Task, watch: Watch, clock: Clock) -> Outcome:
        if not clock.left:
            return Outcome("stopped")
        family = self._family
        model = pyomo_model.build(task)
        options = self._options(task, clock.left)
        run = Clock(float(options.get(family.seconds, math.inf)) if family.seconds else clock.left)
        try:
            with quiet(), TempfileManager:
                interface = pyo.SolverFactory(self.name)
                has_start = family.takes_start and pyomo_model.set_start(model, task)
                results = _call(interface, model, options, has_start, math.inf if family.seconds else run.left)
                x = pyomo_model.solution(model, results, task)
        except Exception as error:  # each interface has its own kinds
            if watch(math.inf, -math.inf):  # Ctrl-C also reaches a solver that is a program, and ends it
                return Outcome("stopped")
            raise self._failure(_one_line(error)) from None
        condition = termination(family, interface, results)
        if condition == Condition.licensingProblems:
            raise self._failure("it found no valid licence")
        if condition == Condition.infeasible:  # which CBC also says when its time runs out in preprocessing
            return Outcome("infeasible" if run.left else "stopped")
        if condition in (Condition.unbounded, Condition.infeasibleOrUnbounded):  # the first may be the relaxation's
            return infeasible_or_unbounded(self, task, watch, clock.left)
        if x is None:
            return Outcome("stopped")
        bound = proven_bound(self.name, family, interface, results, options, bool(task.integer.any()))
        return Outcome("solved", x, bound)

    def _options(self, task: Task, seconds: float) -> dict[str, Value]:
        """The user's win. The settings come first, because CBC's `increment` also sets its absolute gap."""
        family = self._family
        limits = {family.gap: float(task.gap), family.absolute_gap: float(task.absolute_gap)}
        if seconds < _LONGEST_SECONDS:
            seconds = max(float(seconds), _LEAST_SECONDS)
            limits[family.seconds] = math.ceil(seconds) if family.whole_seconds else seconds
        options = {**(family.settings or {}), **{name: value for name, value in limits.items() if name}, **self.options}
        return {name: value for name, value in options.items() if value != LEFT_OUT}

    def _failure(self, cause: str) -> StudyError:
        if _LICENCE.search(cause):
            return _error(f"{self.name}'s licence does not cover this study ({cause}); {_INCLUDED}")
        return _error(f"{self.name} could not solve the study's MILP: {cause}")


def _call(interface: Any, model: Any, options: dict[str, Value], has_start: bool, seconds: float) -> Any:
    """Pyomo has three generations of interfaces. They differ in how they take a model and a start."""
    arguments: dict[str, Any] = {"load_solutions": False, "options": dict(options)}
    if seconds < _LONGEST_SECONDS:
        arguments["timelimit"] = math.ceil(seconds)
    if isinstance(interface, PersistentSolver):
        interface.set_instance(model)
    if has_start and not isinstance(interface, LegacySolverWrapper):
        arguments["warmstart"] = True
    elif has_start:
        for switch in {"warmstart", "warmstart_discrete_vars"} & set(interface.config):
            interface.config[switch] = True
    return interface.solve(model, **arguments)


def _installed_interface(name: str) -> str:
    """Pyomo would run an unknown name as a program, and a study file must not be able to do that."""
    family = FAMILIES.get(name.lower()) or BY_INTERFACE.get(name)
    if family is None and (name in OTHERS.interfaces.split() or _is_users_own(name)):
        if not _is_installed(name):
            raise _error(f"the solver {name} is not installed, or not licensed; {_INCLUDED}")
        return name
    if family is None:
        if name in pyo.SolverFactory:
            raise _error(f"{name} is not a MILP solver that flownet can run; choose from {', '.join(FAMILIES)}")
        raise _error(f"there is no solver {name!r}" + suggest(name, ["auto", *FAMILIES, *BY_INTERFACE]))
    if name in BY_INTERFACE and _is_installed(name):
        return name
    others = [other for other in family.interfaces.split() if other != name and _is_installed(other)]
    if others and name.lower() in FAMILIES:
        return others[0]
    instead = f"these interfaces to it are: {', '.join(others)}" if others else _INCLUDED
    raise _error(f"the solver {name} is not installed, or not licensed; {instead}")


def _is_users_own(name: str) -> bool:
    return name in pyo.SolverFactory and pyo.SolverFactory.get_class(name).__module__.partition(".")[0] != "pyomo"


def _is_installed(name: str) -> bool:
    try:
        return name in pyo.SolverFactory and bool(pyo.SolverFactory(name).available(exception_flag=False))
    except Exception:  # each interface has its own way of saying no
        return False


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split()) or type(error).__name__


def _error(cause: str) -> StudyError:
    return StudyError([Fault(("solve", "solver"), cause)])
