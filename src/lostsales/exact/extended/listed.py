"""How large the list of states will be, before it is made."""

import math

import numpy as np

from lostsales.exact.extended.limits import Limits
from lostsales.exact.iteration.size import Size, typical_sweeps
from lostsales.exact.listed.graph import LINK_SECONDS, PLAY_SECONDS, graph_memory
from lostsales.model.extended import ExtendedModel
from lostsales.support.arrays import Floats

_HOPELESS = Size(1e100, 1e100, 1e100, 1e100)
_MOST_POSITION, _MOST_STATES = 1e5, 1e12


def _with_one_more(counts: Floats, least: int, most: int, stride: int) -> Floats:
    """Counts of states by their position, with one more entry: 0, or `least` to `most`."""
    strided = np.append(counts, np.zeros(-len(counts) % stride)).reshape(-1, stride)
    sums = np.append(np.zeros(most + stride), strided.cumsum(axis=0).ravel())
    return counts + sums[most + stride - least :][: len(counts)] - sums[: len(counts)]


def listed_size(model: ExtendedModel, limits: Limits) -> Size:
    """Estimate the work and memory of a solve by a list of states.

    This counts all states within the limits, of which the model reaches most.
    """
    if limits.position > _MOST_POSITION or limits.order > _MOST_POSITION:
        return _HOPELESS
    rules, order, position = model.rules, int(limits.order), int(limits.position)
    whole_order, any_part = (rules.least, order, rules.pack), (1, order, 1)
    counts = np.zeros(position + 1)
    counts[0] = 1
    # Only so many entries can hold an order at one time.
    shelf = math.ceil(model.shelf_width / rules.review_period)
    pipeline = math.ceil((model.width - model.shelf_width) / rules.review_period)
    if not model.perishes:
        entries = [(1, position, 1)]
    elif model.lead_time_chances:  # orders can arrive together, and in any period
        entries = [(1, min(2 * order, position), 1)] * model.shelf_width
    else:
        entries = [any_part] + [any_part if model.freshest else whole_order] * (shelf - 1)
    for entry in entries + [whole_order] * pipeline:
        counts = _with_one_more(counts, *entry)
        if counts.sum() > _MOST_STATES:
            return _HOPELESS
    positions = np.arange(position + 1)
    choices = model.periods + model.reviews * (np.minimum(position - positions, order) / rules.pack)
    stocks = (positions * len(entries) / (len(entries) + pipeline)).clip(0, model.demand.greatest)
    links = float(counts @ (choices * (stocks + 1) * model.cases(stocks / 2)))
    states, sweep = float(counts.sum()) * model.periods, links * LINK_SECONDS
    memory = graph_memory(model, states, float(counts @ choices), links)
    seconds = links * (PLAY_SECONDS + model.step_seconds) + sweep * typical_sweeps(model)
    return Size(states, memory, sweep, seconds)
