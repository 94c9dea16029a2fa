"""What the layers' choices come to: a table of decisions, and the limits that those press."""

from collections import defaultdict

import numpy as np

from lostsales.exact.generic.bellman import StagedBellman
from lostsales.exact.generic.layers import Layer
from lostsales.exact.state_table import StateTable
from lostsales.model.own.checked import OwnModel
from lostsales.model.resources import Resources
from lostsales.support.arrays import Ints, Mask

_PRESSED, _SETTLED = 1e-6, 1e-6  # a share of the periods, and of the chances in a round
_ROWS_AT_ONCE = 1 << 14
_UNSETTLED = "limits that could not be checked"


def turn_decisions(layer: Layer) -> Ints:
    """For each state of a turn's first layer, all decisions. Those of other turns are 0."""
    own, facts = layer.model.period, layer.facts(slice(None))
    waiting = set(own.decided_in(own.stages[layer.stage].turn))
    is_own = np.isin(list(own.decisions), list(waiting))
    while layer.period % layer.model.rules.review_period == 0:
        if layer.decided:
            numbers = layer.states.numbers(layer.states.coding.keys_of(facts))
            facts[:, own.places(layer.decided)] = layer.decisions(numbers)
        if not (waiting := waiting - set(layer.decided)):
            break
        facts, layer = layer.model.applied(layer.stage, facts), layer.following
    return facts[:, own.places(own.decisions)] * is_own


def state_table(layers: list[Layer]) -> StateTable:
    """The policy, for every state in which it can be asked."""
    model, states, orders = layers[0].model, [], []
    for layer in layers:
        review, since = divmod(layer.period, model.rules.review_period)
        if since == 0 and model.period.starts_a_turn(layer.stage):
            shown = layer.shown(0, len(layer.states))
            states.append(np.insert(shown, shown.shape[1], review, axis=1))
            orders.append(turn_decisions(layer))
    decisions = np.concatenate(orders)
    return StateTable(
        np.concatenate(states), decisions if decisions.shape[1] > 1 else decisions[:, 0]
    )


def _at_limits(layer: Layer, numbers: Ints, given: OwnModel) -> dict[tuple[str, str], Mask]:
    """Which of these states are at each limit, by its description and its entry or decision."""
    model, own, facts, found = layer.model, layer.model.period, layer.facts(numbers), {}
    doubted = {*own.entries, *own.decisions} - {*model.real_limits, *model.not_stock}
    for name in own.entries.keys() & doubted:
        values, (place,) = own.entries[name], own.places([name])
        for end in {values[0], values[-1]} - {0}:
            found[f"the limit of {end} on {name}", name] = facts[:, place] == end
    if layer.decided:
        facts[:, own.places(layer.decided)] = layer.decisions(numbers)
    for name in layer.decided:
        (place,), most = own.places([name]), own.decisions[name][-1]
        chosen, largest = facts[:, place], model.applied(~place, facts)[:, place]
        is_full = (chosen > 0) & (chosen + model.rules.pack > largest)
        if name not in doubted:  # a real limit is still no reason for a narrower one
            is_full[is_full] = given.applied(~place, facts[is_full])[:, place] > largest[is_full]
        found[f"the largest {name} of {most}", name] = is_full & (largest == most)
        if name in own.largest:
            found[own.largest[name].name, name] = is_full & (largest < most)
    return found


def pressed_limits(
    operator: StagedBellman, given: OwnModel, resources: Resources
) -> dict[str, set[str]]:
    """Describe each limit that the policy reaches in the long run, with its entries or decisions.

    The operator's model is the `given` one, or a narrowed form of it. A limit that the given model
    calls real is left out. So is a largest decision of 0, which says that nothing can be done.
    """
    model, own = operator.model, operator.model.period
    if model is given and {*own.entries, *own.decisions} <= {*model.real_limits, *model.not_stock}:
        return {}
    if (chances := operator.chances(_SETTLED, resources.max_seconds / operator.seconds)) is None:
        return {_UNSETTLED: set()}
    shares, names = dict[str, float](), defaultdict[str, set[str]](set)
    for layer, of_states in zip(operator.layers, chances, strict=True):
        in_layer = defaultdict[tuple[str, str], float](float)
        for first in range(0, len(of_states), _ROWS_AT_ONCE):
            numbers = first + np.flatnonzero(of_states[first : first + _ROWS_AT_ONCE])
            for key, is_there in _at_limits(layer, numbers, given).items():
                in_layer[key] += float(of_states[numbers] @ is_there)
        for (limit, name), share in in_layer.items():
            if share > _PRESSED:
                shares[limit] = max(share, shares.get(limit, 0))
                names[limit].add(name)
    return {
        f"{limit} (in {100 * shares[limit]:.3g}% of the periods)": names[limit]
        for limit in sorted(shares, key=lambda limit: (-shares[limit], limit))
    }
