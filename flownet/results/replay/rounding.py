"""What a schedule's rounded digits explain, and so is not listed as broken."""

import numpy as np

from flownet.devices.audit import Values
from flownet.results.audit import Accounts
from flownet.results.replay.matching import Flows
from flownet.results.violations import Violation
from flownet.study.case import Case

MOST = 0.005  # of a device's largest flow or level: however few the digits, more than this is never excused


def last_digit(powers: Values) -> float:
    """What the last digit that these numbers show is worth. Whole numbers are taken as typed, not as rounded."""
    sizes = np.abs(powers[powers != 0])
    if not len(sizes) or _whole(sizes):
        return 0.0
    magnitude = 10 ** np.floor(np.log10(sizes))
    by_decimals = next((10.0**-places for places in range(1, 9) if _whole(sizes * 10.0**places)), 0.0)
    digits = next((places for places in range(9) if _whole(sizes / magnitude * 10.0**places)), 0)
    return max(by_decimals, magnitude.max() * 10.0**-digits if digits >= 4 else 0.0)


def _whole(numbers: Values) -> bool:
    return bool((np.abs(numbers - numbers.round()) <= 1e-13 * numbers).all())


class Rounding:
    def __init__(self, case: Case, flows: Flows, written: Values, scale: float) -> None:
        self._case, self._digit = case, last_digit(written) * scale
        self._relative = (
            min(self._digit / 2 / (np.abs(written[written != 0]).mean() * scale), MOST) if self._digit else 0
        )
        # For each device and edge: the most that rounding moves a balance of its flows, and its largest flow.
        self._errors: dict[tuple[str, str], tuple[float, float]] = {}
        for hub, site in case.sites.items() if self._digit else ():
            sizes = np.abs(flows[hub])
            for edge, sent in zip(site.edges, sizes, strict=True):
                place = hub, f"{edge.source} → {edge.destination}"
                self._errors[place] = self._digit / 2, max(sent.max(), self._errors.get(place, (0, 0))[1])
            for name in site.hub.devices:
                taken = sizes[[edge.destination == name for edge in site.edges]]
                given = sizes[[edge.source == name for edge in site.edges]]
                low, high = sorted((taken.sum(), given.sum()))
                gain = min(high / low, 10) if low else 1  # a heat pump magnifies an error in what it takes
                edges = taken.any(axis=1).sum() + given.any(axis=1).sum()
                largest = max(taken.sum(axis=0).max(), given.sum(axis=0).max())
                self._errors[hub, name] = self._digit / 2 * edges * gain, largest

    def of(self, hub: str, place: str) -> float:
        error, largest = self._errors.get((hub, place), (0.0, 0.0))
        return float(min(error, MOST * largest))

    def excuse(self, accounts: Accounts) -> tuple[list[Violation], list[str]]:
        """The violations that remain, and a warning about the others."""
        kept, count = [], 0
        for violation in accounts.violations:
            breach = violation.breach
            real = ~(breach.sizes <= self._allowance(violation, accounts) * (1 + 1e-9))
            count += int((~real).sum())
            if real.any():
                kept.append(
                    violation._replace(breach=breach._replace(steps=breach.steps[real], sizes=breach.sizes[real]))
                )
        digit = f"{self._digit:g} {self._case.study.units.power}"
        warning = f"the powers are rounded to {digit}, so misfits that this explains are not listed ({count:,})"
        return kept, [warning] * bool(count)

    def _allowance(self, violation: Violation, accounts: Accounts) -> float:
        hub, place, breach, size = violation
        horizon, power = self._case.horizon, self._case.study.units.power
        if not hub:
            return self._relative * size
        if breach.unit == power + "h" and self._digit:  # errors add up in a store, and in a shifting window
            error, largest = self._errors[hub, place]
            level = np.max(accounts.devices[hub][place].description.series.get("level", 0))
            return float(min(error * horizon.hours * horizon.steps, MOST * max(largest * horizon.hours, level)))
        if breach.unit == "K":
            return self.of(hub, place) * accounts.devices[hub][place].description.kelvin_per_power
        return self.of(hub, place) if breach.unit == power else 0.0
