"""A device whose size the schedule chooses. It is read off the device's own equations, so it holds for a user's too."""

from collections.abc import Callable

import numpy as np

from flownet.algebra.linear import Linear
from flownet.algebra.perspective import NotProportional, Perspective, growth, largest_amount
from flownet.algebra.program import Program
from flownet.devices.audit import Audit
from flownet.devices.model import Model
from flownet.devices.size import INVESTMENT, Size
from flownet.inputs.errors import Fault, StudyError

SIZE_STATES = "size", "built"
BuildAt = Callable[[float, Model], None]  # states the device's equations at a size
_TOLERANCE = 1e-6  # of a size
_NOT_PROPORTIONAL = (
    "cannot apply, since the device's equations do not grow in proportion with its fields; "
    "give each power and energy a field of the type `fn.Power` or `fn.Energy`"
)


def build_sized(m: Model, size: Size, build_at: BuildAt) -> None:
    """Raises a StudyError, with places from the size."""
    bounded = size._most() < np.inf
    reference = size._most() if bounded and size._most() > 0 else 1.0
    one, doubled = (m._apart() for _ in range(2))
    build_at(reference, one)
    build_at(2 * reference, doubled)
    program, flows = one._builder.program(), one._flows()
    try:
        kinds = growth(program, doubled._builder.program(), np.concatenate([f.columns[f.weights != 0] for f in flows]))
        if not _constants_double(flows, doubled._flows()):
            raise NotProportional  # such a flow would remain at a size of 0
        largest = max(largest_amount(program, kinds.amounts), *(abs(f.constant).max() / m._builder.unit for f in flows))
        if not largest and _are_same(program, doubled._builder.program()):
            raise _fault("", "has nothing to multiply; give the device a limit for a size of 1, as in `max_output: 1`")
        has_standing_part = not kinds.amounts.all() or not _constants_double(_totals(one), _totals(doubled))
        may_be_absent = not size.required and bool(
            size.min or size.fixed_cost or "built" in m.wanted or size.choices is not None or has_standing_part
        )
        if not bounded and (cause := _why_bounded(size, program, may_be_absent, has_standing_part)):
            raise _fault("max", f"is required {cause}; keep it near what may be built")
        share, built = _choose(m, size, reference, largest or reference / m._builder.unit, may_be_absent)
        steps = one._builder.steps(m.steps)
        perspective = Perspective(m._builder, one._builder, steps, kinds, share, built, bounded)
        _take_over(m, one, doubled, perspective, share)
    except NotProportional:
        raise _fault("", _NOT_PROPORTIONAL) from None
    _book(m, size, reference * share, built)


def build_fixed(m: Model, size: Size, build_at: BuildAt) -> None:
    """Its fields hold the size already, unless that is 0."""
    assert size._fixed is not None
    if size._fixed:
        build_at(1, m)
    else:
        build_at(1, absent := m._apart())
        m._take_over([absent], dict.fromkeys(absent._expressions(), Linear.of(0)))
    m.record("size", size._fixed, unit="size")
    _book(m, size, size._fixed, Linear.of(float(size._fixed > 0)))


def _fault(field: str, cause: str) -> StudyError:
    return StudyError([Fault(("size", field) if field else ("size",), cause)])


def _are_same(one: Program, other: Program) -> bool:
    same_sides = np.array_equal([one.row_lower, one.row_upper], [other.row_lower, other.row_upper])
    return same_sides and not (one.matrix != other.matrix).nnz


def _totals(model: Model) -> list[Linear]:
    return [Linear.total(parts) for parts in model.quantities.values()]


def _constants_double(one: list[Linear], doubled: list[Linear]) -> bool:
    return all(np.allclose(2 * own.constant, twice.constant) for own, twice in zip(one, doubled, strict=True))


def _why_bounded(size: Size, program: Program, may_be_absent: bool, has_standing_part: bool) -> str | None:
    if program.integer.any():
        return "for a device that is switched on and off"
    if len(program.squares):
        return "with an inverter or a quadratic curve"
    if may_be_absent and has_standing_part:
        return "for a device with a cost or a state that does not grow with its size"
    if may_be_absent:
        return "with `fixed_cost`" if size.fixed_cost else "with `min`" if size.min else "where `built` is named"
    return None


def _choose(m: Model, size: Size, reference: float, largest: float, may_be_absent: bool) -> tuple[Linear, Linear]:
    """In each step: the size as a share of the `reference`, and whether it is built.

    As a rule each step has a copy of both, so that no column stands in the rows of every step.
    """
    builder, nowhere, most = m._builder, np.array([-1]), size._most() / reference
    least = size.min / reference
    first = len(builder.column_blocks)
    copies, at = (m.steps, None) if m.copies_size else (1, nowhere)
    share = builder.variable(copies, least * size.required, most, name="share", at=at, unit=1 / largest)
    rules: list[tuple[Linear, float, float]] = [(largest * (share[1:] - share[:-1]), 0, 0)]
    share = share.spread(m.steps)
    chosen, built = reference * share[0], Linear.of(np.ones(m.steps))
    if may_be_absent:
        binary = builder.variable(1, 0, 1, integer=True, name="is_built", at=nowhere)
        built = builder.variable(m.steps, 0, 1, name="built")
        rules += [(built - built.previous(binary), 0, 0)]
        rules += [(largest * (most * binary - share[0]), 0, np.inf), (largest * (share[0] - least * binary), 0, np.inf)]
        m.record("built", binary, unit="size")
    if size.choices is not None:
        sizes = np.array(size._catalogue())
        picked = builder.variable(len(sizes), 0, 1, integer=True, name="choice", at=nowhere.repeat(len(sizes)))
        chosen = (sizes * picked).sum()
        rules += [(picked.sum() - built[0], 0, 0)]
    elif size.step is not None:
        count = builder.variable(1, 0, np.round(size._most() / size.step), integer=True, name="multiple", at=nowhere)
        chosen = size.step * count
        if may_be_absent or size.required:
            rules += [(count - built[0], 0, np.inf)]
    if size.choices is not None or size.step is not None:
        rules += [(largest * (share[0] - chosen / reference), 0, 0)]
    for rows, lower, upper in rules:
        builder.rows(rows.matrix(builder.width), lower - rows.constant, upper - rows.constant, "size")
    m.record("size", chosen, unit="size")
    m.share = share
    for _, name, span in builder.column_blocks[first:]:
        columns = np.arange(span.start, span.stop)
        m.size_columns += list(columns[:, None]) if name == "choice" else [columns]
    return share, built


def _take_over(m: Model, one: Model, doubled: Model, perspective: Perspective, share: Linear) -> None:
    """Its flows, quantities, states and columns, at the size that is chosen."""
    expressions, twice = {}, doubled._expressions()
    for key, expression in one._expressions().items():
        if key[0] in ("states", "carried") and perspective.is_intensive(expression, twice[key]):
            expressions[key] = perspective.amount(expression) + expression.constant * share
            if key[0] == "states":
                m.intensive.append(key[1])
        else:
            expressions[key] = perspective.expression(expression, twice[key])
    m._take_over([one], expressions)
    m.pairs += [perspective.columns(pairs) for pairs in one.pairs]


def _book(m: Model, size: Size, chosen: Linear | float, built: Linear) -> None:
    if "built" in m.wanted and "built" not in m.states:
        m.record("built", built, unit="size")
    m.declare_columns("built")
    cost = m.hours * size._cost_per_hour(chosen, built)
    m.pay(cost)
    m.quantities[INVESTMENT].append(cost)


def audit_size(a: Audit, size: Size) -> tuple[float, bool]:
    """Check the size and book its cost. Returns it, and whether anything is built."""
    chosen, first = float(a.state("size")[0]), np.arange(a.steps) == 0
    built = chosen > 0 or bool(a.state("built", size.required and size._fixed is None)[0])
    tolerance = _TOLERANCE * chosen + 1e-9
    a.check("has a size that changes", np.abs(a.state("size") - chosen) <= tolerance)
    allowed = chosen if size._fixed is None else size._fixed
    if size._fixed is None and built:
        allowed = float(np.clip(chosen, size.min, size._most()))
        if size.choices is not None:
            allowed = min(size._catalogue(), key=lambda choice: abs(choice - chosen))
        elif size.step is not None:
            allowed = size.step * max(round(allowed / size.step), 1)
    a.check("has a size that is not allowed", ~first | (abs(chosen - allowed) <= tolerance), abs(chosen - allowed))
    a.check("has a size, yet is not built", ~first | (a.state("built", built) == built))
    cost = a.hours * size._cost_per_hour(chosen, built)
    a.pay(cost, carried=False)
    a.quantities[INVESTMENT] += cost
    return chosen, built
