"""A stationary policy's Markov chain, on the states that it reaches from empty."""

import numpy as np

from lostsales.exact.listed.graph import Choosing, StateGraph
from lostsales.model.checked import CheckedModel
from lostsales.model.order_function import OrderFunction
from lostsales.model.resources import Resources
from lostsales.support.arrays import Ints

_TOO_LARGE = (
    "the policy reaches more than {} states, past the limits on an exact cost (its stock may have "
    "no upper limit); use the method 'simulation', or raise max_seconds and max_memory"
)


def policy_chain(model: CheckedModel, policy: OrderFunction, resources: Resources) -> StateGraph:
    """List the states that a policy reaches. Choice k of the graph belongs to state k."""

    def choose(states: Ints, reviews: Ints) -> tuple[Ints, Ints]:
        return np.arange(len(states)), policy.orders(states, reviews)

    return StateGraph(model, Choosing(choose, 1, policy.seconds, _TOO_LARGE), resources)
