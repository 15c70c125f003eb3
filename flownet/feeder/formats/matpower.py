"""A MATPOWER case (format 2) as a pandapower network with the same admittances.

pandapower's `from_ppc` is not used: it moves the tap of a step-up transformer to the wrong side, takes a transformer's
charging for magnetising, and gives an unrated branch a rating.
"""

from copy import deepcopy
from typing import Any

import numpy as np
import pandas as pd

from flownet.feeder.formats.matlab import Script
from flownet.feeder.formats.tables import empty_network
from flownet.feeder.screening import MOST_BUSES, MOST_INDEX

MOST_BYTES = 20_000_000


def _numbered(names: str) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split(), 1)}


def _ordered(columns: dict[str, int], moved: str, before: str) -> dict[str, int]:
    """MATPOWER's functions return some of the columns out of order."""
    names = [name for name in columns if name not in moved.split()]
    at = names.index(before)
    return {name: columns[name] for name in (*names[:at], *moved.split(), *names[at:])}


_BUS = _numbered("BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN")
_BRANCH = _numbered(
    "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX "
    "PF QF PT QT MU_SF MU_ST MU_ANGMIN MU_ANGMAX"
)
_GEN = _numbered(
    "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX "
    "RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF MU_PMAX MU_PMIN MU_QMAX MU_QMIN"
)
_TYPES = _numbered("PQ PV REF NONE")
_HELPERS = {
    "idx_bus": _TYPES | _BUS,
    "idx_brch": _ordered(_BRANCH, "ANGMIN ANGMAX", "MU_ANGMIN"),
    "idx_gen": _ordered(_GEN, "MU_PMAX MU_PMIN MU_QMAX MU_QMIN", "PC1"),
    "idx_cost": _numbered("PW_LINEAR POLYNOMIAL") | _numbered("MODEL STARTUP SHUTDOWN NCOST COST"),
}


class _Case:
    def __init__(self, text: str) -> None:
        self.script = Script(text, _HELPERS)
        if isinstance(version := self.field("version"), str) and version != "2":
            raise ValueError("is not in MATPOWER's case format 2; convert it with savecase")
        self.bus = self.table("bus", _BUS, "VMIN", "BUS_I BUS_TYPE PD QD GS BS VA BASE_KV")
        self.gen = self.table("gen", _GEN, "PMIN", "GEN_BUS PG QG VG GEN_STATUS")
        self.branch = self.table("branch", _BRANCH, "BR_STATUS", "F_BUS T_BUS BR_R BR_X BR_B TAP SHIFT BR_STATUS")
        base = self.field("baseMVA")
        if not isinstance(base, np.ndarray) or base.size != 1 or not 0 < base.item() < np.inf:
            raise ValueError(f"{self.script.result}.baseMVA must be a number above 0")
        self.base: float = base.item()
        self._check()

    def field(self, name: str) -> Any:
        return self.script.values.get(f"{self.script.result}.{name}")

    def table(self, name: str, columns: dict[str, int], last: str, finite: str) -> pd.DataFrame:
        """Its rows are numbered from 1."""
        values, width, full = self.field(name), columns[last], f"{self.script.result}.{name}"
        if not isinstance(values, np.ndarray) or not values.size:
            raise ValueError(f"is not a MATPOWER case: it has no table {full}")
        if len(values) > (most := MOST_BUSES * (1 if name == "bus" else 5)):
            raise ValueError(f"{full} has more than the limit of {most:,} rows")
        table = pd.DataFrame(values[:, :width], range(1, len(values) + 1), list(columns)[: min(width, values.shape[1])])
        self.refuse(name, np.full(len(table), values.shape[1] < width), f"has fewer than the {width} columns needed")
        for column in finite.split():
            self.refuse(name, ~np.isfinite(table[column]), f"has no finite number for {column}")
        return table

    def refuse(self, name: str, wrong: Any, cause: str) -> None:
        if len(rows := np.flatnonzero(wrong)):
            lines = self.script.lines[full := f"{self.script.result}.{name}"]
            line = f"line {lines[rows[0]]}: " if len(lines) == len(wrong) else ""
            raise ValueError(f"{line}row {rows[0] + 1} of {full} {cause}")

    def _check(self) -> None:
        bus, gen, branch, number = self.bus, self.gen, self.branch, self.bus.BUS_I
        usable = number.between(0, MOST_INDEX) & (number % 1 == 0)
        self.refuse("bus", ~usable, f"needs a whole number up to {MOST_INDEX:,} for BUS_I")
        self.refuse("bus", number.duplicated(), "repeats a bus's number")
        self.refuse("bus", ~bus.BUS_TYPE.isin(_TYPES.values()), "needs a BUS_TYPE of 1, 2, 3 or 4")
        self.refuse("bus", bus.BASE_KV < 0, "has a negative BASE_KV")
        self.refuse("gen", ~gen.GEN_BUS.isin(number), "is at a bus that does not exist")
        self.refuse(
            "branch", ~branch.F_BUS.isin(number) | ~branch.T_BUS.isin(number), "ends at a bus that does not exist"
        )
        self.refuse("branch", ~branch.BR_STATUS.isin([0, 1]), "needs a BR_STATUS of 0 or 1")
        live = branch.BR_STATUS == 1
        self.refuse("branch", live & (branch.F_BUS == branch.T_BUS), "joins a bus to itself")
        self.refuse("branch", (branch.TAP < 0) | ~(branch.RATE_A >= 0), "needs a TAP and a RATE_A of 0 or more")
        sources, running = _TYPES["REF"] == bus.BUS_TYPE, gen.GEN_STATUS > 0
        if not sources.any():
            raise ValueError("has no source: no bus has the BUS_TYPE 3")
        self.refuse("bus", sources & ~number.isin(gen.GEN_BUS[running]), "is a source, but has no generator in service")
        holding = running & gen.GEN_BUS.isin(number[bus.BUS_TYPE.isin([_TYPES["PV"], _TYPES["REF"]])])
        self.refuse("gen", holding & (gen.VG <= 0), "needs a VG above 0")
        if isinstance(links := self.field("dcline"), np.ndarray) and links.shape[1] > 2:
            self.refuse("dcline", links[:, 2] != 0, "cannot be honoured: flownet has no model of a DC line")


def read_matpower(text: str) -> Any:
    import pandapower as pp

    case = _Case(text)
    net = deepcopy(empty_network())
    net.sn_mva = case.base
    bus = case.bus.set_axis(case.bus.BUS_I.to_numpy(int))
    kilovolts = bus.BASE_KV.where(bus.BASE_KV > 0, 1)  # many cases are in per unit alone
    names = case.field("bus_name")
    named = isinstance(names, list) and len(names) == len(bus) and all(isinstance(name, str) for name in names)
    pp.create_buses(
        net,
        len(bus),
        kilovolts.to_numpy(),
        index=bus.index,
        name=[name.strip() for name in names] if named else None,
        in_service=bus.BUS_TYPE.to_numpy() != _TYPES["NONE"],
        min_vm_pu=bus.VMIN.to_numpy(),
        max_vm_pu=bus.VMAX.to_numpy(),
    )
    loads, feeding = bus[(bus.PD >= 0) & ((bus.PD != 0) | (bus.QD != 0))], bus[bus.PD < 0]
    shunts = bus[(bus.GS != 0) | (bus.BS != 0)]
    _add(pp.create_loads, net, buses=loads.index, p_mw=loads.PD, q_mvar=loads.QD)
    _add(pp.create_sgens, net, buses=feeding.index, p_mw=-feeding.PD, q_mvar=-feeding.QD)
    _add_shunts(net, shunts.index, shunts.GS, shunts.BS)
    _add_generators(net, case.gen[case.gen.GEN_STATUS > 0].astype({"GEN_BUS": int}), bus)
    _add_branches(net, case.branch.astype({"F_BUS": int, "T_BUS": int}), kilovolts)
    return net


def _add(create: Any, net: Any, **columns: Any) -> None:
    arrays = {name: np.asarray(values) if np.ndim(values) else values for name, values in columns.items()}
    if len(next(iter(arrays.values()))):
        create(net, **arrays)


def _add_shunts(net: Any, buses: Any, conductance: Any, susceptance: Any) -> None:
    import pandapower as pp

    _add(pp.create_shunts, net, buses=buses, p_mw=conductance, q_mvar=-susceptance, vn_kv=net.bus.vn_kv.loc[buses])


def _add_generators(net: Any, gen: pd.DataFrame, bus: pd.DataFrame) -> None:
    import pandapower as pp

    gen = gen.assign(VG=gen.groupby("GEN_BUS").VG.transform("last"))  # as MATPOWER settles it
    fixed, holding, sources = (gen[gen.GEN_BUS.map(bus.BUS_TYPE) == _TYPES[kind]] for kind in ("PQ", "PV", "REF"))
    _add(pp.create_sgens, net, buses=fixed.GEN_BUS, p_mw=fixed.PG, q_mvar=fixed.QG)
    _add(pp.create_gens, net, buses=holding.GEN_BUS, p_mw=holding.PG, vm_pu=holding.VG, max_q_mvar=holding.QMAX)
    for number, own in sources.groupby("GEN_BUS"):
        pp.create_ext_grid(net, number, own.VG.iloc[0], bus.VA[number], max_p_mw=own.PMAX.sum())


def _add_branches(net: Any, branch: pd.DataFrame, kilovolts: pd.Series) -> None:
    """Each is an ideal transformer at its first end, and then a π section."""
    import pandapower as pp

    base = net.sn_mva
    branch = branch.assign(
        near=branch.F_BUS.map(kilovolts),
        far=branch.T_BUS.map(kilovolts),
        ratio=branch.TAP.where(branch.TAP != 0, 1),
        rating=branch.RATE_A.where((branch.RATE_A > 0) & (np.inf > branch.RATE_A)),
        live=branch.BR_STATUS == 1,
    )
    plain = (branch.near == branch.far) & (branch.ratio == 1) & (branch.SHIFT == 0)
    line, trafo = branch[plain], branch[~plain]
    ohms = line.far**2 / base
    _add(
        pp.create_lines_from_parameters,
        net,
        index=line.index,
        from_buses=line.F_BUS,
        to_buses=line.T_BUS,
        length_km=1,
        r_ohm_per_km=line.BR_R * ohms,
        x_ohm_per_km=line.BR_X * ohms,
        c_nf_per_km=line.BR_B / ohms / (2 * np.pi * net.f_hz) * 1e9,
        max_i_ka=line.rating / line.far / np.sqrt(3),
        in_service=line.live,
    )
    size = trafo.rating.fillna(base)
    _add(
        pp.create_transformers_from_parameters,
        net,
        index=trafo.index,
        hv_buses=trafo.F_BUS,
        lv_buses=trafo.T_BUS,
        sn_mva=size,
        vn_hv_kv=trafo.near * trafo.ratio,
        vn_lv_kv=trafo.far,
        vkr_percent=100 * trafo.BR_R * size / base,
        vk_percent=100 * np.copysign(np.hypot(trafo.BR_R, trafo.BR_X), trafo.BR_X) * size / base,
        pfe_kw=0,
        i0_percent=0,
        shift_degree=trafo.SHIFT,
        in_service=trafo.live,
    )
    net.trafo["df"] = trafo.rating / size  # NaN is no rating
    charged = trafo[trafo.live & (trafo.BR_B != 0)]
    _add_shunts(net, charged.F_BUS, 0, charged.BR_B / 2 * base / charged.ratio**2)
    _add_shunts(net, charged.T_BUS, 0, charged.BR_B / 2 * base)
