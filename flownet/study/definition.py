"""A study as a user states it."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, PrivateAttr, ValidationInfo, WithJsonSchema, field_validator
from pydantic_core import PydanticKnownError

from flownet.feeder.feeder import Feeder
from flownet.inputs.errors import Fault
from flownet.inputs.model import Count, FrozenDict, Input, Name, one_line
from flownet.inputs.series import SeriesEntry
from flownet.inputs.time import Time
from flownet.inputs.units import Units
from flownet.inputs.values import LARGEST, Measure
from flownet.study.analyses import Analysis
from flownet.study.constraints import Constraint
from flownet.study.district import District, Link, Pool, find_district, nodes_of, with_nodes
from flownet.study.expansion import Expansion
from flownet.study.hub import Hub

FORMAT = 1


def _objective(value: Any) -> Any:
    if isinstance(value, str):
        return value
    if not isinstance(value, dict) or not value:
        raise ValueError("must be a quantity, like cost, or {quantity: weight}")
    return dict(value)


def _format(value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"must be the number {FORMAT}, not {value!r:.20}")
    if value != FORMAT:
        raise ValueError(
            f"this flownet reads study format {FORMAT}, not {value!r:.20}; a later format needs a later flownet"
        )
    return FORMAT


def _option(value: Any) -> Any:
    if not isinstance(value, bool | int | float | str):
        raise ValueError("must be a number, a word, or true or false; write a nested name with dots, as in a.b: 1")
    return one_line(value) if isinstance(value, str) else value


Option = Annotated[Any, PlainValidator(_option), WithJsonSchema({"type": ["boolean", "number", "string"]})]


Sizes = dict[Name, Annotated[float, Field(strict=True, ge=0, le=LARGEST)]]


class Solve(Input):
    """How the study is solved. The command's flags, and the arguments of `Study.run`, override these."""

    method: Literal["auto", "joint", "decomposed"] = "auto"
    """`auto` decomposes when there are several hubs with commitments, unless a solver other than HiGHS is named."""
    solver: Name = "auto"
    """`auto` (HiGHS), `highs`, `scip`, `cbc`, `gurobi`, … See [solvers](solvers.md)."""
    options: dict[Name, Option] = Field(default_factory=dict)
    """`{name: value}`, passed to the solver under its own names."""
    gap: Annotated[float, Field(strict=True, ge=0, le=1)] = 0.001
    """The search stops at this (objective − bound) ÷ |objective|."""
    absolute_gap: Annotated[float, Field(strict=True, ge=0, allow_inf_nan=False)] = 0
    """It also stops at this objective − bound, in the objective's unit. Use it where the net cost is near zero."""
    time_limit: Annotated[Any, Measure("s", "number", positive=True)] = None
    """In seconds, or like `5min`. Finishing a schedule may take 8 % more, and the audit comes on top."""
    workers: Count | None = None
    """The number of local processes. Default: the machine's cores, once they pay."""
    scheduler: Name | None = None
    """The address of a Dask scheduler, whose workers then do the solving. A file may name only a local one."""


class Definition(Input):
    """Hubs, the feeder that they share, and what to optimise."""

    flownet: Annotated[int, PlainValidator(_format), WithJsonSchema({"const": FORMAT})] = FORMAT
    """The version of the study format."""
    name: Annotated[str, Field(strict=True)] | None = None
    """A title."""
    units: Units = Units()
    """The units of bare numbers."""
    time: Time = Time()
    """The steps."""
    series: dict[Name, SeriesEntry] = Field(default_factory=dict)
    """Named series: lists, or columns of files."""
    feeder: Feeder | None = None
    """The network. Without it, nothing limits what the hubs exchange with their grids."""
    hubs: dict[Name, Hub] = Field(default_factory=dict, validate_default=True)
    """The hubs, by name. With none, the study is a time series of the feeder's power flows."""
    links: dict[Name, Link] = Field(default_factory=dict)
    """Lines from hub to hub, by name. See [districts](districts.md)."""
    pools: dict[Name, Pool] = Field(default_factory=dict)
    """Groups of hubs that trade electricity, by name."""
    objective: Annotated[
        Any,
        PlainValidator(_objective),
        WithJsonSchema({"anyOf": [{"type": "string"}, {"type": "object", "additionalProperties": {"type": "number"}}]}),
    ] = "cost"
    """`cost`, `emissions`, `losses`, `investment`, `purchase.<carrier>`, or `{quantity: weight}`. Ties go to the
    cheapest."""
    limits: Annotated[
        dict[Name, Any], WithJsonSchema({"type": "object", "additionalProperties": {"type": ["number", "string"]}})
    ] = Field(default_factory=dict)
    """`{quantity: max}`, over all hubs and steps."""
    constraints: dict[Name, Constraint] = Field(default_factory=dict)
    """Linear rules over any hubs' devices, by name."""
    emissions_price: Annotated[Any, Measure("money/kg")] = 0
    """Puts emissions into cost."""
    interest: Annotated[Any, Measure(shape="number", least=0, most=1)] = 0
    """A year, for the annuities of [sizes](sizing.md)."""
    sizes: dict[Name, Sizes] = Field(default_factory=dict)
    """`{hub: {device: size}}`. These are fixed, and no longer chosen."""
    link_sizes: Sizes = Field(default_factory=dict)
    """`{link: size}`, likewise."""
    analysis: Analysis | None = None
    """A question beyond the one best schedule. See [analyses](analyses.md)."""
    solve: Solve = Solve()
    """The method, solver and gap."""

    _expansion: Expansion = PrivateAttr(default_factory=Expansion)  # empty, until rows have taken templates' places

    def _expanded(self) -> Self:
        """The study with a hub for each row of each template. Faults are not raised, but kept in `_expansion`."""
        if all(hub.each is None for hub in self.hubs.values()):
            return self
        study = self.model_copy()
        study._expansion = Expansion()
        study._expansion.expand(self.hubs, self.series, self.units, {*self.links, *self.pools})
        vars(study)["hubs"] = FrozenDict(study._expansion.hubs)
        return study

    def _as_written(self) -> Self:
        if not self._expansion.written:
            return self
        study = self.model_copy()
        study._expansion = Expansion()
        vars(study)["hubs"] = self._expansion.written
        return study

    def _groups(self) -> dict[str, list[str]]:
        """The hubs that each template's name stands for."""
        return {name: [hub for hub in hubs if hub in self.hubs] for name, hubs in self._expansion.groups().items()}

    def _district(self) -> tuple[District, list[Fault]]:
        return find_district(self.links, self.pools, self.hubs, self._groups())

    def _joined_hubs(self) -> dict[str, Hub]:
        """As written, but with a node for each of their links and pools."""
        nodes = nodes_of(self._district()[0], self.links, self.pools, {})
        return {name: with_nodes(hub, nodes[name]) for name, hub in self.hubs.items()}

    @field_validator("hubs", mode="before")
    @classmethod
    def _junctions(cls, hubs: Any) -> Any:
        """A hub with no devices may be written with nothing after its name."""
        return {name: {} if hub is None else hub for name, hub in hubs.items()} if isinstance(hubs, dict) else hubs

    @field_validator("hubs")
    @classmethod
    def _hubs_or_a_feeder(cls, hubs: dict[str, Hub], info: ValidationInfo) -> dict[str, Hub]:
        if not hubs and "feeder" in info.data and info.data["feeder"] is None:  # a faulty one is not in the data
            raise PydanticKnownError("missing")
        return hubs
