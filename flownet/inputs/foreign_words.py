"""What users of PyPSA, pandapower and oemof.solph will type, and what it is called here."""

import re
from collections.abc import Collection

from flownet.inputs.errors import closest, suggest

_RATED = "p_nom nominal_value nominal_capacity"
_POWERS = ("profile", "max_charge", "peak_power", "rated_power", "max_output", "max_buy", "max_power")
_COSTS = "marginal_cost variable_costs"
_ABSOLUTE = "It is a power, not per unit"
_ENERGY = "It is an energy, not a share of the capacity"
_MEGA = "A bare number is in the study's `units`, so write one like `0.005 {}`"
_HOURS = "It is in hours, not steps"
_INVESTING = "p_nom_extendable e_nom_extendable investment"
_UNIT_COST = "capital_cost overnight_cost ep_costs capex"
_LARGEST, _SMALLEST = "p_nom_max e_nom_max", "p_nom_min e_nom_min"
_MODULE = "p_nom_mod e_nom_mod"

# Their words, ours, and how the meaning differs. The first row holds whose own words are all among the choices, and
# the first of those is suggested: the others tell which device it is.
_WORDS = (
    ("e_nom nominal_storage_capacity nominal_capacity", "capacity", ""),
    ("p_nom nominal_value", "max_discharge", "`max_charge` limits the other way"),
    ("p_nom", "max_output curve", "A Link's p_nom limits what it takes, which is `max_input`"),
    *((_RATED, ours, "") for ours in ("max_output", "peak_power", "rated_power", "max_buy", "max_power", "max")),
    (_RATED, "region", "It lists the corners [power, heat]"),
    (f"{_RATED} p_set fix", "profile earliest", "It lists the power in each step of the run"),
    (_RATED, "profile", "Scale a shape with {series, scale}"),
    ("p_set", "profile", ""),
    ("p_set fix e_nom nominal_storage_capacity", "sessions", "Each has {arrive, leave, energy}"),
    ("p_set fix", "min_temperature", "The heat that it takes follows from its band"),
    ("e_nom nominal_storage_capacity nominal_capacity", "heat_capacity", "It is an energy per K"),
    ("standing_loss loss_rate", "resistance", "It is in K per unit of power lost"),
    ("state_of_charge_initial e_initial initial_storage_level", "initial outdoor", "It is a temperature"),
    ("q_set", "reactive", ""),
    ("p_max_pu", "profile earliest", _ABSOLUTE),
    ("fix p_max_pu max maximum", "profile", f"{_ABSOLUTE}; scale a shape with {{series, scale}}"),
    ("p_max_pu fix", "irradiance", "It is in W/m²; for an output per unit, use a `renewable`"),
    ("p_max_pu fix", "speed", "It is in m/s; for an output per unit, use a `renewable`"),
    ("p_max_pu", "available", ""),
    ("max maximum", "max_output", _ABSOLUTE),
    ("p_max_pu max maximum", "max_buy", _ABSOLUTE),
    ("p_max_pu", "max_power", _ABSOLUTE),
    ("p_min_pu", "max_charge", f"{_ABSOLUTE}, and positive"),
    ("p_min_pu", "max_sell", f"{_ABSOLUTE}, and positive"),
    ("p_min_pu min minimum", "min_output", _ABSOLUTE),
    ("p_min_pu min minimum", "min_power", _ABSOLUTE),
    ("p_min_pu", "curtailable", "If false, all that is on offer is taken"),
    ("max_hours", "capacity", "It is an energy: max_hours × p_nom"),
    ("e_min_pu min_storage_level", "min_level", _ENERGY),
    ("e_max_pu max_storage_level", "capacity", _ENERGY),
    ("efficiency_store inflow_conversion_factor", "charge_efficiency", ""),
    ("efficiency_dispatch outflow_conversion_factor", "discharge_efficiency", ""),
    ("standing_loss loss_rate", "loss", ""),
    ("fixed_losses_absolute", "drain", ""),
    ("state_of_charge_initial e_initial", "initial capacity", ""),
    ("initial_storage_level", "initial capacity", _ENERGY),
    ("cyclic_state_of_charge e_cyclic balanced", "final", "By default it ends where it began; `free` lifts that"),
    ("conversion_factors efficiency efficiency2", "outputs", "It is {carrier: efficiency}"),
    ("conversion_factors efficiency", "cop heating", ""),
    ("efficiency2", "heat_efficiency", ""),
    ("conversion_factors efficiency_store", "efficiency", ""),
    ("conversion_factors efficiency efficiency2", "fuel", "Its `power` is the fuel for each unit of electricity"),
    (_COSTS, "buy_price", ""),
    (_COSTS, "price", ""),
    (f"{_COSTS} marginal_cost_quadratic", "fuel", "It gives the fuel burnt, which a `market` then prices"),
    (_COSTS, "running_cost", "It is paid by the hour; to pay on energy, give an edge in `flows` a `price`"),
    (_COSTS, "revenue", "It is earned, so the sign turns"),
    ("min_up_time minimum_uptime", "min_up", _HOURS),
    ("min_down_time minimum_downtime", "min_down", _HOURS),
    ("start_up_cost startup_costs", "start_cost", ""),
    ("shut_down_cost shutdown_costs", "stop_cost", ""),
    ("stand_by_cost activity_costs", "running_cost", ""),
    ("ramp_limit_up ramp_limit_down positive_gradient_limit negative_gradient_limit", "ramp", f"{_ABSOLUTE}, per hour"),
    ("up_time_before down_time_before initial_status p_init", "initial min_up", "It is {running, duration, output}"),
    ("committable nonconvex", "min_output", "A minimum, a start cost or a minimum time makes a unit switch"),
    (
        f"{_INVESTING} {_UNIT_COST} {_LARGEST} {_SMALLEST} {_MODULE} lifetime",
        "size",
        "It is like {max, cost, lifetime}, and the powers and energies are then written for a size of 1",
    ),
    (_UNIT_COST, "cost lifetime", "It is yearly, or paid once if there is a `lifetime`"),
    (f"{_LARGEST} maximum", "max lifetime", ""),
    (f"{_SMALLEST} minimum", "min lifetime", "It holds only if it is built; `required` makes sure of that"),
    (_MODULE, "step lifetime", ""),
    ("offset", "fixed_cost lifetime", ""),
    ("fom_cost fixed_costs opex", "upkeep", "It is a yearly share of the costs"),
    ("discount_rate interest_rate wacc", "interest", ""),
    ("co2_emissions emission_factor", "emissions", ""),
    ("bus0 inputs", "input", "It names a carrier; the hub's `flows` join the devices"),
    ("bus bus0 bus1 inputs outputs", "carrier", "The hub has the `bus`, and its `flows` join the devices"),
    ("snapshots timeindex", "time", ""),
    ("snapshots periods", "steps", ""),
    ("snapshot_weightings timeincrement freq", "step", ""),
    ("global_constraints", "limits", ""),
    ("buses lines transformers", "feeder", ""),
    ("generators loads storage_units stores components nodes", "devices", ""),
    ("generators loads storage_units stores components nodes", "hubs", "Each hub has its `devices`"),
    ("filter query", "where", "It is {column: value}"),
    ("solver_name", "solver", ""),
    ("solver_options cmdline_options", "options", ""),
    # pandapower's.
    *(("p_mw max_p_mw", ours, _MEGA.format("MW")) for ours in _POWERS),
    ("min_p_mw", "max_discharge", "It is positive. " + _MEGA.format("MW")),
    *(("min_p_mw", ours, _MEGA.format("MW")) for ours in ("min_output", "min_power")),
    ("q_mvar", "reactive", _MEGA.format("Mvar")),
    ("q_mvar", "power_factor", "It fixes the ratio to the active power; with an `inverter`, the schedule chooses"),
    ("sn_mva max_q_mvar min_q_mvar", "inverter", "It is the apparent power. " + _MEGA.format("MVA")),
    ("cos_phi sn_mva", "power_factor", "It is the active power over the apparent power"),
    ("max_e_mwh", "capacity", _MEGA.format("MWh")),
    ("min_e_mwh", "min_level", _MEGA.format("MWh")),
    ("soc_percent", "initial capacity", _ENERGY),
    # The types of device.
    ("load sink", "demand", "A `vent` takes any excess"),
    ("storage_unit store generic_storage", "storage", ""),
    ("sink_dsm", "demand", "It takes `shift` and `curtail`"),
    (
        "link offset_converter",
        "converter",
        "A plain path between two devices is an edge in `flows`, and one between two hubs goes under `links`",
    ),
    ("source", "market", "A `renewable` gives a fixed profile"),
    ("generator", "generator", "It burns a fuel; a `market` supplies at a price, and a `renewable` along a profile"),
    ("generic_chp extraction_turbine_chp", "chp", ""),
    ("bus", "junction", "Without `flows`, all devices of a carrier are joined already"),
)


def _key(word: object) -> str:
    return re.sub(r"[_ -]", "", str(word)[:100].lower())


def _translation(word: object, known: Collection[str]) -> tuple[str, str] | None:
    for theirs, ours, remark in _WORDS:
        if _key(word) in map(_key, theirs.split()) and all(own in known for own in ours.split()):
            return ours.split()[0], remark
    return None


def _is_row_filter(word: object, known: Collection[str]) -> bool:
    """No setting of a table of records is one, however alike they are spelt."""
    return _key(word) in ("where", "filter", "query") and "sheet" in known and "where" not in known


def meant(word: object, known: Collection[str]) -> str | None:
    """The field or type that an unknown word likely stands for."""
    if _is_row_filter(word, known):
        return None
    found = _translation(word, known)
    return found[0] if found else closest(word, known)


def suggest_word(word: object, known: Collection[str]) -> str:
    """The end of a message about an unknown field or type."""
    if _is_row_filter(word, known):
        return "; every row is read, so keep only the wanted rows in the file"
    if found := _translation(word, known):
        return f"; did you mean {found[0]!r}? {found[1]}".rstrip()
    return suggest(word, known)
