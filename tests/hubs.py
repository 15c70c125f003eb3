"""Short ways to state a one-hub study, and to read its result."""

import pytest

import flownet as fn

NO_LIMIT = 1e9


def near(expected):
    return pytest.approx(expected, rel=1e-5, abs=1e-5)


def mostly_slow(cases, quick=1):
    """For `parametrize`: the first few run by default, and the rest with the slow tests."""
    return [case if number < quick else pytest.param(case, marks=pytest.mark.slow) for number, case in enumerate(cases)]


def study(devices, flows=None, step=1, steps=None, **fields):
    """One hub, `site`. By default the horizon is as long as the devices' lists, or else one step."""
    time = {"step": step, "steps": steps or _length(devices) or 1}
    return fn.Study(time=time, hubs={"site": {"devices": devices, "flows": flows}}, **fields)


def _length(value):
    if isinstance(value, dict):
        return max(map(_length, value.values()), default=0)
    return len(value) if isinstance(value, list) and value and isinstance(value[0], int | float) else 0


def grid(buy_price=None, sell_price=None, **fields):
    return {"type": "grid", "buy_price": buy_price, "sell_price": sell_price, **fields}


def market(carrier, buy_price=None, sell_price=None, **fields):
    return {"type": "market", "carrier": carrier, "buy_price": buy_price, "sell_price": sell_price, **fields}


def demand(profile, carrier="electricity", **fields):
    return {"type": "demand", "carrier": carrier, "profile": profile, **fields}


def renewable(profile, **fields):
    return {"type": "renewable", "profile": profile, **fields}


def storage(capacity, carrier="electricity", **fields):
    return {"type": "storage", "carrier": carrier, "capacity": capacity, **fields}


def vent(carrier, **fields):
    return {"type": "vent", "carrier": carrier, **fields}


def engine(**fields):
    """Gas to electricity, one for one."""
    return {"type": "converter", "input": "gas", "outputs": {"electricity": 1}, **fields}


def column(result, device, name):
    """One column of a device's rows in `result.devices`, by step."""
    table = result.devices
    return table.loc[table.device == device, name].tolist()


def intake(result, device):
    return column(result, device, "intake")


def output(result, device):
    return column(result, device, "output")


def sent(result, source, destination):
    """The power sent from one device to another, by step."""
    table = result.flows
    return table[(table.source == source) & (table.destination == destination)].groupby("step").power.sum().tolist()


def refusal(devices, flows=None, **fields):
    """The message of the StudyError that this study must raise."""
    with pytest.raises(fn.StudyError) as caught:
        study(devices, flows, **fields).check()
    return str(caught.value)
