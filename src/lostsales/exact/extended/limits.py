"""Limits on the order and the position, within which a solver looks for the optimum.

**The proof.** Take a policy, leave one unit out of an order, and place all later orders as it would
have. From that order's arrival the two systems differ by exactly one unit, under any issuing, until
the unit expires or the first system sells it where the second has nothing. Let T be the first
period, counted from 1 at the arrival, by whose end demand has reached q units. The q-th unit of an
order is held at least until T, expires if T comes after its life, and saves b at most once, no
sooner than T. Where even that best case does not pay, some optimal policy never orders q units.

If nothing expires and orders do not cross, the same holds for the position's q-th unit, with demand
counted from the day of the order.
"""

import math
from typing import NamedTuple

import numpy as np

from lostsales.demand.discrete import Discrete
from lostsales.model.extended import ExtendedModel
from lostsales.support.arrays import Floats

_REACHES = (63, 511, 4095)  # a limit past the last would be of no use to a solver
_MOST_PRODUCTS, _MOST_PERIODS = 3e8, 2000
_GROWTH = 0.12  # of a limit that binds
_LUMPY_ROOM = 0.25  # of the order limit: with an order cost, the best order can jump


class Limits(NamedTuple):
    """The largest order, and the largest position after an order. Either may be infinite."""

    order: float
    position: float

    def cover(self, other: "Limits") -> bool:
        """Whether they allow all that the other limits do."""
        return self.order >= other.order and self.position >= other.position

    def within(self, other: "Limits") -> "Limits":
        """The tighter of each."""
        return Limits(min(self.order, other.order), min(self.position, other.position))


def proved_limits(model: ExtendedModel) -> Limits:
    """Limits that some optimal policy never passes."""
    order = min(_largest_order_that_may_pay(model), _largest_allowed(model))
    if model.perishes:
        return Limits(order, (model.width + 1) * order)
    if model.lead_time_chances and not model.in_order:
        return Limits(order, math.inf)
    costs = _costs_of_units(model, model.lead_time)
    position = math.inf if costs is None else int((costs < 0).sum()) + model.rules.least - 1
    return Limits(order, position).within(_mortons_limits(model))


def _largest_allowed(model: ExtendedModel) -> float:
    most = model.maximum_order
    return most if math.isinf(most) else model.rules.round_down(int(most))


def _mortons_limits(model: ExtendedModel) -> Limits:
    """Return Morton's limits on the order and the position.

    Morton (1969) proved them with discounting and a purchase cost, which only lowers them.
    """
    is_his = model.is_steady and not (model.rules.lumps or model.lead_time_chances)
    if not is_his or math.isfinite(model.maximum_order):
        return Limits(math.inf, math.inf)
    # Buying early costs interest, which is one more cost of holding.
    holding = model.holding + (1 - model.discount) * model.purchase
    demands = (model.demand, model.demand.total(model.lead_time + 1))
    return Limits(*(demand.fractile(model.penalty, holding) for demand in demands))


def _largest_order_that_may_pay(model: ExtendedModel) -> float:
    """Return the largest order whose last unit may still pay for itself.

    It is 0 if in no allowed order the units together earn back the order's cost.
    """
    if (costs := _costs_of_units(model, 0)) is None:
        return math.inf
    rules = model.rules
    largest = rules.round_up(int((costs < 0).sum()))
    orders = np.arange(
        rules.least, min(largest, _largest_allowed(model)) + 1, rules.pack, dtype=int
    )
    totals = np.append(0, costs.cumsum())  # each unit past these only adds to the cost
    return largest if (totals[orders.clip(max=len(costs))] + rules.order_cost < 0).any() else 0


def _costs_of_units(model: ExtendedModel, head_start: int) -> Floats | None:
    """Each unit's best case, up to some that do not pay. None if too many do.

    Demand has a head start of so many periods.
    """
    if model.penalty * model.discount**model.shortest_lead_time <= model.purchase:
        return np.zeros(1)
    for reach in _REACHES:
        if (costs := _least_cost_of_a_unit(model, head_start, reach))[-1] >= 0:
            return costs
    return None


def _least_cost_of_a_unit(model: ExtendedModel, head_start: int, reach: int) -> Floats:
    """Bound from below what each of the units 1 to `reach` + 1 adds to the cost.

    That is the expected cost of its best case, less what it saves.
    """
    # No period of a cycle has more demand than this one.
    at_most = np.min([part.cdf(np.arange(reach + 1.0)) for part in model.demand.parts], axis=0)
    pmf = np.trim_zeros(np.diff(at_most, prepend=0), "b")
    pmf = pmf if len(pmf) else np.zeros(1)
    life = model.shelf_life or math.inf
    affordable = min(_MOST_PRODUCTS // (len(pmf) * reach), _MOST_PERIODS)
    cost = np.full(reach + 1, model.purchase)
    unsold = short = np.ones(reach + 1)  # the chances that T is later, and that demand is short
    weight = model.discount**model.shortest_lead_time
    for period in range(1 - head_start, int(min(life, affordable - head_start)) + 1):
        short = np.convolve(short, pmf)[: reach + 1]
        if period >= 1:
            price = model.waste if period == life else model.holding
            cost += weight * (price * short - model.penalty * (unsold - short))
            unsold, weight = short * (period < life), weight * model.discount
            if unsold[-1] < 1e-18:
                break
    return cost - weight * model.penalty * unsold


def guessed_limits(model: ExtendedModel) -> Limits:
    """A little past what a myopic policy would use."""
    rules, mean = model.rules, model.demand.mean
    lasts = max(rules.review_period, min(round(model.periods_an_order), model.shelf_life or 1000))
    margin = max(model.penalty - model.purchase, 0)
    holding = model.holding + (1 - model.discount) * model.purchase

    def enough(periods: int, delay: int) -> int:
        """The stock at which one more unit risks as much as it saves, over these periods."""
        sold, units = _busiest(model, delay + periods), _spread_of(model, delay + periods)
        risk = holding * lasts * sold.cdf(units)
        if model.shelf_life:
            expiring = _busiest(model, delay + max(model.shelf_life, 1)).cdf(units)
            risk = risk + (model.waste + model.purchase) * expiring
        paying = units[margin * sold.sf(units) > risk]
        return int(paying[-1]) + 1 if len(paying) else 0

    order = enough(min(lasts, model.shelf_life or lasts), 0)
    if rules.order_cost:
        order = math.ceil(max(order, model.usual_order + mean) / (1 - _LUMPY_ROOM))
    order = rules.round_up(max(order, 1)) + rules.pack
    position = enough(lasts, math.ceil((model.mean_lead_time + model.lead_time) / 2))
    position += order if rules.lumps else 1
    return Limits(order, max(position, order))


def _busiest(model: ExtendedModel, periods: int) -> Discrete:
    """The demand of this many periods, from where in its cycle that is greatest."""
    means = np.array([part.mean for part in model.demand.parts])
    totals = np.convolve(np.resize(means, len(means) + periods - 1), np.ones(periods), "valid")
    return model.demand.total_from(int(totals.argmax()), periods)


def _spread_of(model: ExtendedModel, periods: int) -> Floats:
    """Some stocks, from 0 to far out in the tail of the demand of this many periods."""
    odds = 10 * model.penalty / (model.holding or model.waste + model.purchase or model.penalty)
    most = _busiest(model, periods).fractile(odds + 100, 1)
    return np.unique(np.linspace(0, most, 1000).round())


def raised_limits(model: ExtendedModel, limits: Limits, used: Limits) -> Limits:
    """Widen the limits, unless a policy that goes as far as `used` has room to spare."""
    rules = model.rules
    if rules.lumps and used.order == 0:  # only a much larger order might pay
        return Limits(2 * limits.order, max(limits.position, 2 * limits.order))
    room = max(rules.pack, math.floor(_LUMPY_ROOM * limits.order) * bool(rules.order_cost))
    order, position = limits
    if used.order + room > order:
        order = rules.round_up(order + max(room, _GROWTH * order))
    if used.position + room > position:
        position += math.ceil(max(room, _GROWTH * position))
    return Limits(order, max(position, order))
