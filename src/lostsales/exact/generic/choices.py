"""What the layers' choices come to: a table of decisions, and the limits that those press."""

from collections import defaultdict

import numpy as np

from lostsales.exact.generic.bellman import StagedBellman
from lostsales.exact.generic.layers import Layer
from lostsales.exact.state_table import StateTable
from lostsales.model.own.program import apply_to_rows
from lostsales.model.resources import Resources
from lostsales.support.arrays import Ints, Mask

_PRESSED, _SETTLED = 1e-6, 1e-6  # a share of the periods, and of the chances in a round
_ROWS_AT_ONCE = 1 << 14
_UNSETTLED = "limits that could not be checked"


def _applied(layer: Layer, call: int, facts: Ints) -> Ints:
    """As `apply_to_rows` does, on a copy."""
    rows, model = np.array(facts, order="C"), layer.model
    with model.facts() as failed:
        apply_to_rows(model.runnable.program, call, rows, failed, np.empty(len(model.prices)))
    return rows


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
        facts, layer = _applied(layer, layer.stage, facts), layer.following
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


def _at_limits(layer: Layer, numbers: Ints, names: list[str]) -> dict[str, Mask]:
    """For each limit on these entries and decisions, which of the states are at it."""
    own, facts, found = layer.model.period, layer.facts(numbers), {}
    for name in own.entries.keys() & names:
        values, (place,) = own.entries[name], own.places([name])
        for end in {values[0], values[-1]} - {0}:
            found[f"the limit of {end} on {name}"] = facts[:, place] == end
    if layer.decided:
        facts[:, own.places(layer.decided)] = layer.decisions(numbers)
    for name in set(layer.decided) & set(names):
        (place,), most = own.places([name]), own.decisions[name][-1]
        chosen, largest = facts[:, place], _applied(layer, ~place, facts)[:, place]
        is_full = (chosen > 0) & (chosen + layer.model.rules.pack > largest)
        found[f"the largest {name} of {most}"] = is_full & (largest == most)
        if name in own.largest:
            found[own.largest[name].name] = is_full & (largest < most)
    return found


def pressed_limits(operator: StagedBellman, resources: Resources) -> tuple[str, ...]:
    """Describe each limit that the policy reaches in the long run, unless the model calls it real.

    A largest decision of 0 is no such limit. It says that nothing can be done in that state.
    """
    model, own = operator.model, operator.model.period
    doubted = [
        name
        for name in (*own.entries, *own.decisions)
        if name not in (*model.real_limits, *model.not_stock)
    ]
    if not doubted:
        return ()
    if (chances := operator.chances(_SETTLED, resources.max_seconds / operator.seconds)) is None:
        return (_UNSETTLED,)
    shares: dict[str, float] = {}
    for layer, of_states in zip(operator.layers, chances, strict=True):
        in_layer = defaultdict[str, float](float)
        for first in range(0, len(of_states), _ROWS_AT_ONCE):
            numbers = first + np.flatnonzero(of_states[first : first + _ROWS_AT_ONCE])
            for limit, is_there in _at_limits(layer, numbers, doubted).items():
                in_layer[limit] += float(of_states[numbers] @ is_there)
        shares |= {limit: max(share, shares.get(limit, 0)) for limit, share in in_layer.items()}
    pressed = sorted((-share, limit) for limit, share in shares.items() if share > _PRESSED)
    return tuple(f"{limit} (in {-100 * share:.3g}% of the periods)" for share, limit in pressed)
