"""Markets: where a hub buys and sells."""

from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from flownet.algebra.linear import Linear
from flownet.devices.audit import Audit, Values
from flownet.devices.base import Notes, Ports, limit
from flownet.devices.model import Model
from flownet.devices.reactive import Electrical
from flownet.inputs.model import Flag, Input, Name
from flownet.inputs.periods import Period
from flownet.inputs.values import Measure, Power, Price


class Tier(Input):
    """One block of a tariff."""

    up_to: Power = None
    """The power at which the block ends. The last may leave it out."""
    price: Price
    """Paid on the power within the block."""


class Market(Electrical):
    """Buys and sells one carrier."""

    _spans_periods = True  # for its peak

    carrier: Name
    """What is traded."""
    buy_price: Price = None
    """Without this or `tiers`, nothing is bought."""
    sell_price: Price = None
    """Without it, nothing is sold."""
    max_buy: Power = None
    """Default: no limit."""
    max_sell: Power = None
    """Default: no limit."""
    tiers: Annotated[tuple[Tier, ...], Field(min_length=1)] | None = None
    """Prices of successive blocks of power in each step, rising or falling."""
    peak_price: Annotated[Any, Measure("money/power", "number", least=0)] = 0
    """Paid on the highest purchase in each `peak_period`, in full even if the study covers only a part of it."""
    peak_period: Period = "horizon"
    """`horizon`; `day`, `month` or `year`, by the study's local calendar; or a duration, from the first step."""
    emissions: Annotated[Any, Measure("kg/energy")] = 0
    """Emitted for the energy bought."""
    exclusive: Flag = True
    """If false it has two meters, and may buy and sell in one step."""

    def _buys(self) -> bool:
        return self.buy_price is not None or self.tiers is not None

    def _most_bought(self) -> Values | None:
        """None if there is no limit."""
        limits = [self.max_buy, self.tiers[-1].up_to if self.tiers else None]
        given = [most for most in limits if most is not None]
        return np.min(given, axis=0) if given else None

    def ports(self) -> Ports:
        return [self.carrier] * (self.sell_price is not None), [self.carrier] * self._buys()

    def faults(self) -> Notes:
        yield from super().faults()
        if not self._buys() and self.sell_price is None:
            yield "buy_price", "is required (or tiers, or sell_price)"
        if self.buy_price is not None and self.tiers:
            yield "tiers", "replace buy_price; give one of them"
        if any(tier.up_to is None for tier in (self.tiers or ())[:-1]):
            yield "tiers", "each but the last needs up_to"
        elif any(np.any(a.up_to > limit(b.up_to)) for a, b in pairwise(self.tiers or ())):
            yield "tiers", "up_to must rise from one to the next"

    def warnings(self) -> Notes:
        if self.max_sell is not None and self.max_sell.any() and self.sell_price is None:
            yield "max_sell", "has no effect: without sell_price nothing is sold"
        if self.max_buy is not None and self.max_buy.any() and not self._buys():
            yield "max_buy", "has no effect: without buy_price or tiers nothing is bought"
        if "peak_price" not in self.model_fields_set and np.any(self._field("peak_period")):
            yield "peak_period", "has no effect without peak_price"

    def build(self, m: Model) -> None:
        bought = sold = Linear.of(0)
        if self._buys():
            bought = m.variable(upper=limit(self.max_buy), name="bought")
            m.give(self.carrier, bought)
            m.pay(m.hours * (self._tiered(m, bought, self.tiers) if self.tiers else self.buy_price * bought))
            m.emit(self.emissions * m.hours * bought)
            m.buy(self.carrier, m.hours * bought)
            if self.peak_price:
                m.pay_peak(self._peak_price(m.weights), "bought", bought, self._field("peak_period"))
            if (most := self._most_bought()) is not None:
                m.headroom(lambda: [most - bought])
        if self.sell_price is not None:
            sold = m.variable(upper=limit(self.max_sell), name="sold")
            m.take(self.carrier, sold)
            m.pay(-self.sell_price * m.hours * sold)
            if self._buys() and self.exclusive:
                m.one_way(self.carrier)
        if self.on_feeder:  # to the bus, a grid's purchase is a load
            m.draw(bought - sold)
            self._draw_reactive(m, taken=bought, given=sold)
        else:  # any other market's is a source behind the meter
            self._draw_reactive(m, taken=sold, given=bought)

    @staticmethod
    def _tiered(m: Model, bought: Linear, tiers: tuple[Tier, ...]) -> Linear:
        widths = [end - begin for begin, end in pairwise([0, *(limit(tier.up_to) for tier in tiers)])]
        # Rising prices fill the blocks in order by themselves.
        blocks = m.blocks(widths, in_order=any((b.price < a.price).any() for a, b in pairwise(tiers)), name="tier")
        m.require(bought == Linear.total(blocks), name="tier_balance")
        return Linear.total([tier.price * block for tier, block in zip(tiers, blocks, strict=True)])

    def audit(self, a: Audit) -> None:
        bought, sold = a.given(self.carrier), a.taken(self.carrier)
        a.rated("the purchase", bought, limit(self.max_buy), unit="power")
        a.rated("the sale", sold, limit(self.max_sell), unit="power")
        if self.exclusive:
            a.one_way(self.carrier)
        if self.buy_price is not None:
            a.pay(self.buy_price * bought * a.hours)
        price = self.buy_price
        if self.tiers:
            a.rated("the purchase", bought, limit(self.tiers[-1].up_to), unit="power")
            priced, price = np.zeros(a.steps), self.tiers[0].price
            for tier in self.tiers:
                reached = np.minimum(bought, limit(tier.up_to))
                a.pay(tier.price * (reached - priced) * a.hours)
                priced, price = reached, np.where(reached > priced + a.tolerance, tier.price, price)
        a.trades(price, self.sell_price)
        if self.sell_price is not None:
            a.pay(-self.sell_price * sold * a.hours)
        if self._buys():
            if self.peak_price:
                a.pay(self._peak_price(a.weights) * self._at_peaks(bought))
            a.emit(self.emissions * bought * a.hours)
            a.buy(self.carrier, bought * a.hours)
            if "headroom" in a.wanted and (most := self._most_bought()) is not None:
                a.add_to_column("headroom", most - bought)
        if self.on_feeder:
            a.draw(bought - sold)
            self._audit_reactive(a, taken=bought, given=sold)
        else:
            self._audit_reactive(a, taken=sold, given=bought)

    def _peak_price(self, weights: Any) -> Any:
        """The horizon has one peak, however often its typical periods count."""
        return self.peak_price if np.any(self._field("peak_period")) else self.peak_price / weights

    def _at_peaks(self, bought: Values) -> Values:
        """The purchase in the first step that has its period's highest, and 0 in the others."""
        periods = self._field("peak_period")
        borders = np.flatnonzero(np.diff([0] if periods is None else periods)) + 1
        return np.concatenate([own * (np.arange(len(own)) == own.argmax()) for own in np.split(bought, borders)])


class Grid(Market):
    """An electricity market reached through the hub's bus. A hub's grids add up to its exchange with the feeder."""

    carrier: Name = "electricity"
    on_feeder = True

    def faults(self) -> Notes:
        yield from super().faults()
        if self.carrier != "electricity":
            yield "carrier", "must be electricity; for another carrier use `type: market`"
