"""The words of PyPSA and oemof.solph lead to the right field of each device."""

import pytest

import flownet as fn
from flownet.devices.base import TYPES
from flownet.inputs.foreign_words import _WORDS
from flownet.inputs.series import SeriesFile
from flownet.inputs.time import Time
from flownet.study.definition import Solve
from flownet.study.hub import Edge


def faults(**device):
    with pytest.raises(fn.StudyError) as caught:
        fn.Hub(devices={"a": device})
    return {fault.place[-1]: fault.message for fault in caught.value.faults}


@pytest.mark.parametrize(
    ("kind", "word", "hint"),
    [
        ("storage", "p_nom", "'max_discharge'? `max_charge`"),
        ("boiler", "p_nom", "'max_output'? A Link's p_nom limits what it takes"),
        ("generator", "p_nom", "'max_output'?"),
        ("pv", "P_nom", "'peak_power'?"),
        ("wind", "nominal_value", "'rated_power'?"),
        ("grid", "nominal_value", "'max_buy'?"),
        ("storage", "nominal_capacity", "'capacity'?"),
        ("heat_pump", "nominal_capacity", "'max_output'?"),
        ("storage", "efficiency_store", "'charge_efficiency'?"),
        ("storage", "efficiency_dispatch", "'discharge_efficiency'?"),
        ("storage", "max_hours", "'capacity'? It is an energy"),
        ("storage", "initial_storage_level", "'initial'? It is an energy, not a share"),
        ("market", "marginal_cost", "'buy_price'?"),
        ("boiler", "variable_costs", "'price'?"),
        ("generator", "marginal_cost", "'fuel'?"),
        ("demand", "p_mw", "'profile'? A bare number is in the study's `units`"),
        ("pv", "sn_mva", "'inverter'?"),
        ("storage", "soc_percent", "'initial'? It is an energy"),
        ("demand", "p_set", "'profile'?"),
        ("renewable", "p_max_pu", "'profile'? It is a power, not per unit"),
        ("boiler", "p_max_pu", "'available'?"),
        ("generator", "p_min_pu", "'min_output'? It is a power, not per unit"),
        ("chp", "min_up_time", "'min_up'? It is in hours, not steps"),
        ("charger", "p_nom", "'max_power'?"),
        ("charger", "efficiency_store", "'efficiency'?"),
        ("job", "p_set", "'profile'? It lists the power in each step of the run"),
        ("building", "e_nom", "'heat_capacity'? It is an energy per K"),
        ("converter", "conversion_factors", "'outputs'?"),
        ("boiler", "conversion_factors", "'efficiency'?"),
    ],
)
def test_a_field(kind, word, hint):
    assert faults(type=kind, **{word: 1})[word].startswith(f"unknown field; did you mean {hint}")


@pytest.mark.parametrize(
    ("word", "kind"),
    [("Load", "demand"), ("StorageUnit", "storage"), ("GenericStorage", "storage"), ("Link", "converter")],
)
def test_a_type(word, kind):
    assert f"did you mean {kind!r}?" in faults(type=word)["type"]


def test_the_field_that_was_meant_is_not_also_missed():
    assert list(faults(type="storage", carrier="heat", e_nom=5)) == ["e_nom"]
    with pytest.raises(fn.StudyError, match="field snapshots: unknown field; did you mean 'time'"):
        fn.Study(snapshots=24)


def test_every_row_leads_somewhere():
    choices = [
        set(TYPES),
        *(
            set(kind.model_fields)
            for kind in (*TYPES.values(), fn.Study, fn.Hub, fn.Size, Edge, Time, Solve, SeriesFile)
        ),
    ]
    assert [ours for _, ours, _ in _WORDS if not any(set(ours.split()) <= own for own in choices)] == []
