"""The analyses, as a user states them."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, Field, WrapValidator

from flownet.inputs.model import Count, Flag, Input, Name, kind_of
from flownet.inputs.series import SeriesEntry, SeriesFile
from flownet.inputs.values import Duration, Measure, Scaled

Notes = Iterator[tuple[str, str]]
MOST_SAMPLES = 20_000  # reducing them holds every distance between two, in 1.6 GB


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _alternative(value: Any, as_entry: Any) -> Any:
    if isinstance(value, str | Scaled):
        return value
    return Scaled.model_validate(value) if isinstance(value, Mapping) and "series" in value else as_entry(value)


def _borrowed(value: Any, _: Any) -> Any:
    if isinstance(value, Mapping) and "series" in value:
        return Scaled.model_validate(value)
    if not isinstance(value, str | Scaled):
        raise ValueError("must be the name of an entry of `series`, or {series, scale, offset}")
    return value


def _sequence(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else value


def _margins(value: Any) -> Any:
    one, value = Measure(shape="number", least=0), _sequence(value)
    if not isinstance(value, list | tuple):
        return one.accept(value)
    if not value:
        raise ValueError("must not be empty")
    return tuple(map(one.accept, value))


# What may take a series' place: an entry like those of `series`, another series' name, or {series, scale, offset}.
Alternative = Annotated[SeriesEntry, WrapValidator(_alternative)]
Names = Annotated[tuple[Name, ...], BeforeValidator(_listed)]
_OrEmpty = BeforeValidator(lambda value: {} if value is None else value)
Points = Annotated[Count, Field(ge=2, le=1000)]
Fraction = Annotated[Any, Measure(shape="number", least=0, most=1)]
Money = Annotated[Any, Measure("money", "number")]


class Pareto(Input):
    """The front between two quantities."""

    type: Literal["pareto"] = "pareto"
    objectives: Names
    """`[a, b]`: any two quantities that `objective` takes."""
    points: Points = 10
    """How many are tried, the two ends included. Those that repeat or are dominated are left out."""
    method: Literal["epsilon", "weights"] = "epsilon"
    """Cap b at evenly spaced levels, or minimise weighted sums, which miss a front's hollows."""

    def faults(self) -> Notes:
        if len(self.objectives) != 2 or len(set(self.objectives)) != 2:
            yield "objectives", "must be two different quantities, like [cost, emissions]"


class Scenario(Input):
    """One way that the uncertain series may turn out."""

    probability: Annotated[Any, Measure(shape="number", positive=True, most=1)] = None
    """They add up to 1. Default: all are equal."""
    series: dict[Name, Alternative] = Field(default_factory=dict)
    """For each series that differs: a list, `{file, column}`, another series' name, or `{series, scale, offset}`."""


class Distribution(Input):
    """How a series scatters. Its own value in a step is the mean."""

    distribution: Literal["normal", "beta", "weibull", "rayleigh"]
    """`beta` suits sunshine, and `weibull` and `rayleigh` suit wind speed."""
    deviation: Annotated[Any, Measure(shape="number", positive=True)] = None
    """The standard deviation ÷ the mean. For `normal` and `beta`."""
    shape: Annotated[Any, Measure(shape="number", least=0.5, most=100)] = None
    """For `weibull`. `rayleigh` has the shape 2."""
    min: Annotated[float, Field(strict=True)] | None = None
    """Lower samples are raised to it. In the series' own unit. Default: 0, if the series is never below that."""
    max: Annotated[float, Field(strict=True)] | None = None
    """Higher samples are lowered to it. `beta` needs it, and ranges from 0 up to it."""
    correlation: Annotated[Any, Measure(shape="number", least=0, most=1)] = 0
    """Between values an hour apart. Over h hours it is this to the power of h."""

    def faults(self) -> Notes:
        needed = {"normal": ["deviation"], "beta": ["deviation", "max"], "weibull": ["shape"]}.get(
            self.distribution, []
        )
        for field in ("deviation", "shape", "max"):
            if field in needed and getattr(self, field) is None:
                yield field, f"is required for {self.distribution}"
            elif field not in (*needed, "max") and getattr(self, field) is not None:
                yield field, f"does not apply to {self.distribution}"
        if self.min is not None and self.max is not None and self.min > self.max:
            yield "min", "must not exceed max"


class Sample(Input):
    """Scenarios drawn at random. The series are independent of each other."""

    count: Annotated[Count, Field(le=MOST_SAMPLES)]
    """How many are drawn."""
    seed: Annotated[int, Field(strict=True, ge=0)] = 0
    """The same seed gives the same scenarios."""
    series: Annotated[dict[Name, Distribution], Field(min_length=1)]
    """The uncertain series."""


class Risk(Input):
    """How much the worst scenarios weigh."""

    level: Fraction = 0.95
    """CVaR is the mean over the worst 1 − `level` of the probability."""
    weight: Fraction
    """The objective is (1 − `weight`) × the expectation + `weight` × CVaR."""

    def faults(self) -> Notes:
        if self.level == 1:
            yield "level", "must be below 1"


class WithScenarios(Input):
    scenarios: (
        Annotated[dict[Name, Annotated[Scenario, _OrEmpty]], Field(min_length=1, max_length=MOST_SAMPLES)] | None
    ) = None
    """Given scenarios, by name."""
    sample: Sample | None = None
    """Sampled scenarios, in their place."""
    keep: Count | None = None
    """Reduce them to this many by fast forward selection."""

    def faults(self) -> Notes:
        if self.scenarios and self.sample:
            yield "sample", "replaces scenarios; give one of them"
        given = [scenario.probability for scenario in (self.scenarios or {}).values()]
        if None in given and any(given):
            yield "scenarios", "give each a probability, or none of them"
        elif any(given) and abs(sum(given) - 1) > 1.001e-3:
            yield "scenarios", f"the probabilities add up to {sum(given):g}, not 1"


class Stochastic(WithScenarios):
    """One plan for many scenarios: the first stage is shared, and the rest adapts."""

    type: Literal["stochastic"] = "stochastic"
    first_stage: Names = ("commitment",)
    """What is shared: `commitment` (the default), and devices' flows, by `device` in every hub or by `hub.device`."""
    risk: Risk | None = None
    """Default: the expectation alone counts."""

    def faults(self) -> Notes:
        yield from super().faults()
        if not (self.scenarios or self.sample):
            yield "scenarios", "is required (or sample)"


class IGDT(Input):
    """Information-gap decision theory: how far series may move before the cost crosses a budget."""

    type: Literal["igdt"] = "igdt"
    series: Annotated[dict[Name, Literal["up", "down"]], Field(min_length=1)]
    """Each series with its harmful way. They all move together, by the same share of their size."""
    margin: Annotated[Any, BeforeValidator(_margins)] = None
    """The budgets are the base cost ± this share of its size. A list gives a curve."""
    critical_cost: Money = None
    """The budget for robustness, in place of `margin`."""
    target_cost: Money = None
    """The budget for opportunity, in place of `margin`."""

    def faults(self) -> Notes:
        if (self.margin is None) == (self.critical_cost is None and self.target_cost is None):
            yield "margin", "give either this, or critical_cost and target_cost"


class Interval(Input):
    """The front between the average cost and its deviation, for prices known only within a band."""

    type: Literal["interval"] = "interval"
    series: Annotated[dict[Name, Annotated[Any, BeforeValidator(Measure(shape="number").accept)]], Field(min_length=1)]
    """Each price series with its spread: at 0.2, each step's price may be 20 % higher or lower."""
    points: Points = 10
    """As for `pareto`."""


class Hybrid(WithScenarios):
    """Scenarios' expectation, then IGDT, then an interval front at each of IGDT's two ends."""

    type: Literal["hybrid"] = "hybrid"
    igdt: IGDT
    """With one margin."""
    interval: Interval
    """The prices' band."""

    def faults(self) -> Notes:
        yield from super().faults()
        if isinstance(self.igdt.margin, tuple):
            yield "igdt.margin", "must be one number here"


class Variant(Input):
    """One case of a sweep. With no field, it is the unchanged study."""

    set: dict[Name, Any] = Field(default_factory=dict)
    """`{dotted.path: value}`."""
    without: Names = ()
    """Devices, by `device` in every hub or by `hub.device`; hubs, links and pools; and fields by dotted paths."""


class Sweep(Input):
    """The study run again with changes, as one table."""

    type: Literal["sweep"] = "sweep"
    values: dict[Name, Annotated[tuple[Any, ...], BeforeValidator(_sequence), Field(min_length=1)]] | None = None
    """`{dotted.path: [values]}`. Several paths give every combination. `*` stands for every hub or device that fits."""
    cases: dict[Name, Annotated[Variant, _OrEmpty]] | None = None
    """Named cases. With `values` too, each case is run at each value."""
    totals: Names = ()
    """More columns: `device.column` sums a column of the `devices` table over time, so that power becomes energy."""

    def faults(self) -> Notes:
        if not (self.values or self.cases):
            yield "values", "is required (or cases)"


class Rolling(Input):
    """Operation window by window, with limited and imperfect foresight."""

    type: Literal["rolling"] = "rolling"
    window: Annotated[Any, Measure("h", "number", positive=True)] = None
    """The part of each plan that is carried out: a whole number of steps. Default: one step."""
    look_ahead: Duration = 0
    """How far each plan sees beyond its window, in whole steps too."""
    forecast: dict[Name, Annotated[Name | Scaled, WrapValidator(_borrowed)]] = Field(default_factory=dict)
    """`{series: what is seen in its place beyond the window}`: another series' name, or `{series, scale, offset}`."""
    pace: Flag = False
    """If true, a plan aims to use only its steps' share of what remains of a cap or a budget, not all of it."""


class Sharing(Input):
    """The cost, split among the hubs."""

    type: Literal["sharing"] = "sharing"
    rule: Literal["shapley", "nash", "prices"] = "shapley"
    """By Shapley value, with equal gains, or with each exchange settled at its marginal price."""
    players: Annotated[Names, Field(min_length=1)] | None = None
    """Hubs, or templates for their rows. Default: all. Any other hub is in every coalition."""
    samples: Annotated[Count, Field(ge=8, le=MOST_SAMPLES)] | None = None
    """Past ten players: how many orders of joining are drawn. Default: 1,024 ÷ the players, and at least 8."""
    seed: Annotated[int, Field(strict=True, ge=0)] = 0
    """For those draws."""


class TypicalPeriods(Input):
    """Sizes from a few periods that are picked from the horizon, and then the whole of it with those sizes."""

    type: Literal["typical_periods"] = "typical_periods"
    count: Count = 12
    """How many are picked. The extreme ones come on top."""
    length: Annotated[Any, Measure("h", "number", positive=True)] = 24
    """Of each: a whole number of steps."""


Kinds = Pareto | Stochastic | IGDT | Interval | Hybrid | Sweep | Rolling | Sharing | TypicalPeriods
KINDS: dict[str, type[Input]] = {kind.model_fields["type"].default: kind for kind in get_args(Kinds)}


def _by_type(value: Any) -> Any:
    if isinstance(value, Kinds):
        return value
    return kind_of(value, KINDS, "analysis", "{type: pareto, objectives: [cost, emissions]}").model_validate(value)


Analysis = Annotated[Kinds, Field(discriminator="type"), BeforeValidator(_by_type)]


def scenario_series(analysis: Any) -> dict[str, Any]:
    """The scenarios' own lists and files, under names by which they are read like any other series."""
    scenarios = analysis.scenarios or {} if isinstance(analysis, WithScenarios) else {}
    return {
        scenario_key(name, series): _with_column(entry, series)
        for name, scenario in scenarios.items()
        for series, entry in scenario.series.items()
        if not isinstance(entry, str | Scaled)
    }


def _with_column(entry: Any, name: str) -> Any:
    return entry.model_copy(update={"column": name}) if isinstance(entry, SeriesFile) and not entry.column else entry


def scenario_key(scenario: str, series: str) -> str:
    return f"{series} in scenario {scenario}"
