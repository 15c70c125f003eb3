"""What is built, where, and at what cost."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import pandas as pd
import yaml

from flownet.devices.audit import Audit
from flownet.devices.size import INVESTMENT, Size
from flownet.inputs.errors import Fault
from flownet.results.audit import Accounts
from flownet.study.case import Case
from flownet.study.sizes import place_of
from flownet.study.yaml_file import Dumper

COLUMNS = {"hub": object, "device": object, "type": object, "size": float, "max": float, INVESTMENT: float}
KEYS = "sizes", "link_sizes"  # of a summary, and of a study
_AT_MAX = 1 - 1e-5


def table(case: Case, accounts: Accounts) -> pd.DataFrame:
    """A link's row is in its `from` hub. `max` is empty for a size that was fixed, or has none."""
    rows = []
    for hub, site in case.sites.items():
        for name, device in site.hub.devices.items():
            if size := device._size:
                own, most = accounts.devices[hub][name], size.max if size._fixed is None else None
                rows.append(
                    (hub, name, device.type, own.state("size")[0] + 0.0, most, own.quantities[INVESTMENT].sum())
                )
    return pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)


def summary(rows: pd.DataFrame) -> dict[str, Any]:
    """`sizes` and `link_sizes`, as a study fixes them."""
    found: dict[str, Any] = {}
    for hub, device, kind, size in rows[["hub", "device", "type", "size"]].itertuples(index=False):
        own = (
            found.setdefault("link_sizes", {}) if kind == "link" else found.setdefault("sizes", {}).setdefault(hub, {})
        )
        own[device] = size
    return found


def warnings(case: Case, accounts: Accounts) -> Iterator[str]:
    """Once for each name of a device."""
    places = defaultdict(list)
    for hub, site in case.sites.items():
        for name in site.to_size:
            device = site.hub.devices[name]
            assert device._size
            if remark := _remark(device._size, accounts.devices[hub][name]):
                places[name, remark].append(place_of(hub, name, device))
    for (_, remark), (first, *others) in places.items():
        likewise = f" (likewise in {len(others)} more hub{'s' * (len(others) > 1)})" if others else ""
        yield str(Fault((*first, "size"), remark + likewise))


def _remark(size: Size, audit: Audit) -> str | None:
    chosen = audit.state("size")[0]
    if size.max and size.min < size.max and chosen >= _AT_MAX * size._most():
        return "ends at its max, so more might pay"
    if not chosen and (size.required or (size.fixed_cost and audit.state("built", 0)[0])):
        return "counts as built, but ends at 0; give it a `min`"
    return None


def fixed_in(study: str, summary: dict[str, Any]) -> str:
    """A study file's text as a result saves it, with that result's sizes."""
    sizes = {key: summary[key] for key in KEYS if key in summary}
    gone = [*KEYS, *["analysis"] * (summary.get("analysis", {}).get("type") == "typical_periods")]
    kept = re.sub(rf"(?m)^(?:(?:{'|'.join(gone)}):.*\n(?: .*\n)*|#.*\n?)", "", study)
    return kept + yaml.dump(sizes, Dumper=Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None)
