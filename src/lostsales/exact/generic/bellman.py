"""The Bellman operator on a model's layers, with modified policy iteration for the optimum.

Each sweep of `iterate` tries every decision, and so gives bounds on the cost for whatever values it
starts from. Before it, cheaper sweeps keep to the last choices or try only those beside them, which
brings the values nearer (Puterman and Shin, 1978, Management Science 24). They affect the speed
alone, and never a bound.
"""

import math
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial

import numpy as np

from lostsales.exact.generic.layers import Layer
from lostsales.exact.generic.walk import ALL, BACK_UP, KEPT, NEAR, SPREAD, STRAIGHT, Errand
from lostsales.exact.iteration.bracket import Bracket
from lostsales.exact.iteration.iterate import DAMPED, Converged, Operator, in_parts, iterate
from lostsales.exact.iteration.size import typical_sweeps
from lostsales.exact.iteration.vectors import PAD, Step
from lostsales.model.resources import Resources
from lostsales.support.arrays import Floats

_MOST_KEPT = 5  # sweeps that keep to the choices, before each that tries others
_MOST_ROUNDS = 4  # of those and one that tries near choices, before each full sweep
_SPREAD_PART = 1 << 15  # states
_LAYER_SECONDS = 3e-5  # Python's own


class StagedBellman(Operator):
    """The operator of these layers, for a policy's choices, or if it `chooses`, for the best.

    Attributes:
        values: Of each layer after the first, as of the last sweep.
    """

    def __init__(self, layers: list[Layer], chooses: bool, resources: Resources) -> None:
        self.layers, self._chooses, self._resources = layers, chooses, resources
        self.model = model = layers[0].model
        self.size, self.count = (
            len(layers[0].states),
            sum(len(one.states) for one in layers if one.stage == 0),
        )
        self.label = f"optimum ({self.count:,} states)" if chooses else "policy cost"
        self.key = f"generic {model.fingerprint}" if chooses and model.fingerprint else ""
        self.seconds = sum(layer.load.sweep_seconds + _LAYER_SECONDS for layer in layers)
        self.lead_time, self.typical_sweeps = (
            1 if chooses else model.settling_periods,
            typical_sweeps(model),
        )
        self.most_stock = sum(layer.most_outcomes for layer in layers)
        self.values = [np.empty(len(layer.states)) for layer in layers[1:]]
        self._start = self._number_of_the_start()
        self._kept_seconds = [
            one.load.sweep_seconds * len(one.states) / one.load.choices for one in layers
        ]
        self._wanted_width: Callable[[Bracket], float] = lambda bracket: 0.0
        self._prices, self._has_tails, self._has_swept = model.prices, True, False

    def _number_of_the_start(self) -> int:
        states, empty = self.layers[0].states, np.zeros((1, len(self.model.period.facts)), np.int64)
        return int(states.numbers(states.coding.keys_of(empty))[0])

    def settle(
        self, wanted_width: Callable[[Bracket], float], prices: Floats | None = None
    ) -> Converged:
        """Bound the long-run cost a period, or the mean of the counts at other `prices`.

        Afterwards the layers hold their best choices.
        """
        self._wanted_width = wanted_width
        # Tails were found for the model's own prices.
        self._prices, self._has_tails = (
            (self.model.prices, True) if prices is None else (prices, False)
        )
        return iterate(
            self,
            wanted_width,
            self._resources,
            Bracket(0.0, math.inf),
            needs_values=True,
            keeps_values=True,
        )

    def require_choices(self, settled: Converged) -> None:
        """A solve that was restored as finished has its values, but not yet its choices."""
        if not self._has_swept and settled.values:
            with ExitStack() as stack:
                self.sweeper(self._resources, stack)(
                    Step(settled.values.entries, settled.values.entries.copy(), 1.0, 0.0, 1)
                )

    def sweeper(
        self, resources: Resources, stack: ExitStack
    ) -> Callable[[Step], tuple[float, float]]:
        layers, full = self.layers, ALL if self._chooses else KEPT
        seconds = {KEPT: self._kept_seconds, ALL: [layer.load.sweep_seconds for layer in layers]}
        seconds[NEAR] = [
            min(3 * kept, whole) for kept, whole in zip(seconds[KEPT], seconds[ALL], strict=True)
        ]
        runners = {
            tries: [
                in_parts(len(layer.states), own, resources, stack)
                for layer, own in zip(layers, seconds[tries], strict=True)
            ]
            for tries in ({KEPT, NEAR, ALL} if self._chooses else {KEPT})
        }
        # An odd count and one more leave the values in the array that they started in.
        saving = self.seconds / (sum(seconds[KEPT]) + _LAYER_SECONDS * len(layers))
        cheap = [KEPT] * min(int(saving) | 1, _MOST_KEPT) + [NEAR if saving > 4 else KEPT]
        has_cheap, rounds = self._chooses and saving > 1.5, 0

        def back_up(
            old: Floats, new: Floats, tries: int, weight: float, shift: float
        ) -> tuple[float, float]:
            model, later = self.model, old
            for layer, values, run in zip(
                layers[::-1], [new, *self.values][::-1], runners[tries][::-1], strict=True
            ):
                prices = self._prices * (model.weights[layer.period] / model.periods)
                errand = Errand(
                    BACK_UP,
                    tries,
                    prices,
                    values,
                    later,
                    weight=weight,
                    shift=shift,
                    has_tails=self._has_tails,
                )
                if layer is layers[-1]:
                    errand = errand._replace(
                        keep=1 - model.emptying, emptied=model.emptying * old[self._start]
                    )
                if layer is layers[0]:
                    errand = errand._replace(old=old)
                found, later = run(partial(self._residuals, layer, errand)), values
            return found

        def sweep(step: Step) -> tuple[float, float]:
            nonlocal rounds
            old, new, shift = step.values[PAD:-PAD], step.updated[PAD:-PAD], step.shift
            for _ in range(step.repeats):
                # The first choices are to do nothing. That suits values of 0, and no restored ones.
                for _ in range(rounds or has_cheap * (not old.any())):
                    for tries in cheap:
                        shift, high = back_up(old, new, tries, step.weight, shift)
                        old, new = new, old
                    if high - shift < self._wanted_width(Bracket(shift, high)):
                        break
                shift, high = back_up(old, new, full, step.weight, shift)
                old, new, self._has_swept = new, old, True
                rounds = _MOST_ROUNDS * has_cheap
            return shift, high

        return sweep

    def _residuals(
        self, layer: Layer, errand: Errand, first: int, last: int
    ) -> tuple[float, float]:
        return layer.walk(errand, first, last)[1:3]

    def magnitude(self, step: Step) -> float:
        largest = max(step.updated.max(), -step.updated.min()) + abs(step.shift)
        # With an allowance for tails that are not quite straight.
        return float(
            largest * len(self.layers) + abs(step.shift) * STRAIGHT / sys.float_info.epsilon
        )

    def chances(self, settled: float, most_rounds: float) -> list[Floats] | None:
        """The long-run chances of each layer's states, under the layers' choices, from empty.

        They have `settled` once a round changes them by no more. None if that takes too long.
        """
        model, first, rounds = self.model, np.zeros(self.size), 0
        first[self._start], after = 1, np.empty(self.size)
        chances = [first, *(np.empty(len(layer.states)) for layer in self.layers[1:])]
        with ThreadPoolExecutor(1) as helper:
            while (rounds := rounds + 1) <= most_rounds:
                for layer, now, then in zip(
                    self.layers, chances, [*chances[1:], after], strict=True
                ):
                    self._spread(layer, now, then, helper)
                after[self._start] += model.emptying
                after -= first
                if (
                    sum(
                        np.abs(after[k : k + _SPREAD_PART]).sum()
                        for k in range(0, self.size, _SPREAD_PART)
                    )
                    <= settled
                ):
                    return chances
                after *= DAMPED if rounds > model.width else 1
                first += after
                first[first < 0.1 * settled / self.size] = 0  # which then cost no more work
        return None

    def _spread(self, layer: Layer, now: Floats, then: Floats, helper: ThreadPoolExecutor) -> None:
        """Move chances on by one layer. Each thread needs its own array, so two at most work."""
        keep = 1 - self.model.emptying * (layer is self.layers[-1])

        def walk_parts(target: Floats, starts: range) -> Floats:
            for first in starts:
                self._resources.monitor.pulse()
                errand = Errand(SPREAD, KEPT, self.model.prices, now, target, keep)
                layer.walk(errand, first, min(first + _SPREAD_PART, len(now)))
            return target

        then[:], starts = 0, range(0, len(now), _SPREAD_PART)
        if self._resources.threads > 1 and len(starts) > 1:
            other = helper.submit(walk_parts, np.zeros(len(then)), starts[1::2])
            walk_parts(then, starts[::2])
            then += other.result()
        else:
            walk_parts(then, starts)
