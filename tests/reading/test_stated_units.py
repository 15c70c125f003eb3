"""What a file says about its unit is used, or the user is warned that it was not."""

import re

import pytest
from layouts import hourly, reading
from series_styles import workbook

import flownet as fn
from flownet.inputs.units import Units

PRICE = {"measure": "money/energy"}
SUN = {"measure": "W/m2"}
QUARTERS = {"every": "15min"}

# The file, its settings, and the values in the field's unit.
USED = {
    "a column, in any language": (hourly("kWh;1", "kWh;2", header="Aika;Yksikkö;load", **QUARTERS), {}, [4, 8]),
    "a column with any header": (hourly("1,KWH", "2,KWH", header="time,load,x", **QUARTERS), {}, [4, 8]),
    "a column of kinds": (hourly("1,Active Import (MW)", header="time,load,Read Type"), {}, [1000]),
    "a column of watts": (hourly("1,W", header="time,load,Unit of measure"), {}, [0.001]),
    "a column of two units": (hourly("1,MW", "2,kW", "3,MW", header="time,load,unit"), {}, [1000, 2, 3000]),
    "a column after each": (hourly("5,kW,1,MW", header="time,pv,unit,load,unit"), {}, [1000]),
    "a column named for each": (hourly("MW,kW,5,1", header="time,load unit,pv unit,pv,load"), {}, [1000]),
    "a column of degrees": (hourly("68,°F", header="time,load,unit"), {"measure": "°C"}, [20]),
    "keys over values": ("Meter;Kind;Unite;Step\n7;Load curve;W;60\n" + hourly(500, header="time;load"), {}, [0.5]),
    "two keys over values": ("Meter,Unit\n7,Wh\n\n" + hourly(500), {}, [0.5]),
    "a key for each column": ("Site,load Units,pv Units\n7,MW,W\n" + hourly("1,2", header="time,load,pv"), {}, [1000]),
    "a key and its value": ("Meter: 7\nEinheit: W\n\n" + hourly("500,1", header="time,load,x"), {}, [0.5]),
    "a key in a cell": ("Unit of measure,Wh\nMeter,7\n" + hourly(500), {}, [0.5]),
    "a row above": (",W,MW\n" + hourly("500,1", header="time,load,pv"), {}, [0.5]),
    "a row far above": ("unit,W,MW\nlevel,a,b\nkind,c,d\n" + hourly("500,1", header="time,load,pv"), {}, [0.5]),
    "a title of watts": ("Household load in W\n\n" + hourly(500), {}, [0.5]),
    "a title for a lone column": ("Meter 7 (W)\n\n" + hourly(500), {}, [0.5]),
    "a title of degrees": ("Air in °F\n\n" + hourly(68), {"measure": "°C"}, [20]),
    "a numbered legend": ("# 1. time\n# 2. load. On the ground (Wh/m2)\n" + hourly(5, 6, **QUARTERS), SUN, [20, 24]),
    "a legend by number": ("# Column 2: demand of the site [MW]\n" + hourly("1,2", header="time,load,x"), {}, [1000]),
    "a legend in a line": (
        "# Units: pv in kW, load in kW/m², x in °C\n" + hourly("1,2", header="time,pv,load"),
        SUN,
        [2000],
    ),
    "a legend as a table": (
        "name;unit;about\npv;kW;roof\nload;MW;site\n\n" + hourly("1;2", header="time;pv;load"),
        {},
        [2000],
    ),
    "a legend with a number": (hourly(68) + "\nload: 2-m air (degree Fahrenheit)\n", {"measure": "°C"}, [20]),
    "a legend with dashes": (hourly("1,2", header="time,pv,load") + "\npv - roof, kW\nload - site, MW\n", {}, [2000]),
    "a legend of the longer name": ("load max: peak (MW)\n\n" + hourly("1,2", header="time,load max,load"), {}, [2]),
    "a list of units": ('time,load\n,"Preis (EUR/MWh, EUR/tCO2)"\n2024-01-15 00:00,80\n', PRICE, [0.08]),
    "a column of currencies": (hourly("80,EUR", header="time,load [Currency/MWh],Currency"), PRICE, [0.08]),
    "a price per": (hourly(80, header="time,load price per MWh"), PRICE, [0.08]),
    "pence in a name": (hourly(25, header="time,load p/kWh"), {**PRICE, "currency": "GBP"}, [0.25]),
    "in W": (hourly(500, header="time,load in W"), {}, [0.5]),
    "a sign before": (
        hourly("€80.25", "-€5", "€-6", "(€7.00)", header="time,load [EUR/MWh]"),
        PRICE,
        [0.08025, -0.005, -0.006, -0.007],
    ),
    "a sign after": (hourly("0,25 €", "1.000,5€", header="time;load"), PRICE, [0.25, 1000.5]),
    "a sign under an energy": (hourly("€80", header="time,load (MWh)"), PRICE, [0.08]),
    "another dollar": (hourly("$0.25"), {**PRICE, "currency": "AUD"}, [0.25]),
    "signs alone": ("load\n€0.25\n€0.5\n", PRICE, [0.25, 0.5]),
    "a price in each cell": (hourly("€80/MWh", "9 ct/kWh"), PRICE, [0.08, 0.09]),
    "a unit in each cell": ("load\n900 W\n1.2 kW\n0\n3kW\n", {}, [0.9, 1.2, 0, 3]),
    "a cell beside its header": (hourly(1, "500 kW", header="time,load [MW]"), {}, [1000, 500]),
    "another column's": (hourly("1,5,MWh", "2,6,MWh", header="time,load,gas,gas_unit"), {}, [1, 2]),
    "a price beside what was bought": (hourly("5,kWh,1", "6,kWh,2", header="time,use,unit,load price"), PRICE, [1, 2]),
    "a price with its currency": (hourly("80,EUR,MWh", header="time,load price,currency,unit"), PRICE, [0.08]),
    "a phrase in brackets": (hourly(1, header="time,load(Real energy in megawatt-hours)"), {}, [1000]),
    "Cyrillic": (hourly(1, header="time,load [МВт]"), {}, [1000]),
    "a size is no unit": ("Plant of 5 MW\nPeak (MW): 5\n\n" + hourly(1), {}, [1]),
    "nor another quantity": ("Prices are EUR/MWh elsewhere\n\n" + hourly(1), {}, [1]),
    "nor the study's own": ("All figures kW\n\n" + hourly(1), {}, [1]),
    "nor a direction": (hourly("1,W", "2,W", header="time,load,wind from"), {}, [1, 2]),
    "the setting settles it": ("All figures MW\n\n" + hourly(1), {"unit": "kW"}, [1]),
}

WARNED = {
    "a note": (
        "All figures MW\n\n" + hourly(1),
        {},
        "note 'All figures MW' names MW, but it is read in kW; set `unit`",
    ),
    "a figure above": ("Installed capacity in MW,2\n" + hourly(1), {}, "names MW"),
    "a total below": (hourly(1) + "\nTotal in MWh,1.6\n", {}, "names MWh"),
    "a multiple": ("Values in thousands\n\n" + hourly(1), {}, "may name a multiple"),
    "a note below": (hourly(1) + "\nFigures are megawatts.\n", {}, "names MW"),
    "a title for several columns": ("Meter 7 (W)\n\n" + hourly("1,2", header="time,load,x"), {}, "names W"),
    "a sheet": (workbook(**{"Load MW": [["load"], [1]]}), {}, "the sheet's name names MW"),
    "another currency": (hourly("1,USD", header="time,load,Currency"), PRICE, "names USD, but it is read in EUR/kWh"),
    "a column against the header": (hourly("1,MW", header="time,load [kW],unit"), {}, "column 'unit' names MW"),
    "the setting against the header": (
        hourly(1, header="time,load [MW]"),
        {"unit": "kW"},
        "names MW, .* correct `unit`",
    ),
}

REFUSED = {
    "another currency": (hourly("$1"), PRICE, "line 2, .* not in the study's currency"),
    "a bare cell among units": (hourly("1 MW", "2 MW", 3), {}, "line 4, .* names no unit"),
    "a unit among bare cells": (hourly(1, 2, "3 MW"), {}, "line 4, .* only some of its cells are in MW"),
    "unlike quantities": (
        hourly("1,kW", "2,kW", "3,kWh", header="time,load,unit"),
        {},
        "line 4, .* kWh does not convert",
    ),
    "money for a power": (hourly("€1", header="time,load [kW]"), {}, "line 2, .* does not convert"),
}


@pytest.mark.parametrize(("content", "settings", "values"), USED.values(), ids=USED)
def test_what_is_stated_is_used(content, settings, values, tmp_path):
    found = reading(tmp_path, content, **settings)
    assert (found.values, found.warnings) == (pytest.approx(values), [])


@pytest.mark.parametrize(("content", "settings", "words"), WARNED.values(), ids=WARNED)
def test_what_is_not_used_is_warned_of(content, settings, words, tmp_path):
    found = reading(tmp_path, content, **settings)
    assert found.values == [1]
    [warning] = found.warnings
    assert re.search(words, warning)


@pytest.mark.parametrize(("content", "settings", "words"), REFUSED.values(), ids=REFUSED)
def test_what_is_at_odds_is_refused(content, settings, words, tmp_path):
    with pytest.raises(fn.StudyError, match=words):
        reading(tmp_path, content, **settings)


@pytest.mark.parametrize(
    ("currency", "spellings", "plain", "factor"),
    [
        ("USD", "$/MWHr|US$/MWh|usd per MWh|$/MW-h|USD MWh-1|$/megawatt hour|$/MWhe", "USD/MWh", 1),
        ("EUR", "c/kWh|ct./kWh|€ct/kWh|Cent pro kWh|snt/kWh|ct/kWh netto|¢/kWh", "EUR/kWh", 0.01),
        ("GBP", "p/kWh|pence/kWh|p/kWh inc. VAT", "GBP/kWh", 0.01),
        ("SEK", "öre/kWh|øre/kWh", "kr/kWh", 0.01),
        ("EUR", "kW h|kW·h|KWH|kwhr|kilowatt-hours|Kilowattstunden|kWh_th|kWh el", "kWh", 1),
        ("EUR", "kWh/h|kW avg|kWac|Kilowatts|kW, net", "kW", 1),
        ("EUR", "kWh/15min|kWh per 15 min", "kW", 4),
        ("EUR", "W m-2|Wm-2|W.m⁻²|W/m^2|W/m**2|w/sqm|W m^-2", "W/m2", 1),
        ("EUR", "m s-1|ms-1|m/sec", "m/s", 1),
        ("EUR", "km/hr|kph|km h-1", "m/s", 1 / 3.6),
        ("EUR", "gCO2eq/kWh|g CO₂/kWh|kgCO2e/MWh", "kg/kWh", 0.001),
        ("EUR", "MMBtu|mmBTU", "kWh", 293.07107),
        ("EUR", "therms", "kWh", 29.307107),
        ("EUR", "Gcal", "kWh", 1163),
    ],
)
def test_spellings(currency, spellings, plain, factor):
    for spelling in spellings.split("|"):
        assert Units(currency=currency).factor(spelling, plain) == pytest.approx(factor), spelling


@pytest.mark.parametrize("unit", ["p/kWh", "öre/kWh", "£/MWh", "MBtu", "kW x 1000"])
def test_what_might_be_misread_is_unknown(unit):
    assert not Units().knows(unit)
