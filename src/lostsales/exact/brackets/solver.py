"""The best bracket that a little work gives, where the optimum itself does not fit."""

from contextlib import suppress
from dataclasses import replace

from lostsales.demand.distribution import Distribution
from lostsales.exact.brackets.coarse import CoarseBounds, coarse_bounds
from lostsales.exact.iteration.bracket import Bracket
from lostsales.exact.plain.solver import ROUGH, PlainSolver
from lostsales.model.resources import Resources
from lostsales.support.errors import TooLargeError
from lostsales.theory.lookahead import lookahead_bound

_BEST_REDUCTION = 30  # about the most that a ladder saves on a case worth trying
_TIGHT = 3e-3  # a relative width that is not worth more work
_LOOKAHEAD_GAP = 1.05  # the optimum is rarely more than this times the lookahead bound


def bounds_for_any_demand(
    demand: Distribution,
    lead_time: int,
    penalty: float,
    holding: float,
    known: Bracket,
    resources: Resources,
) -> CoarseBounds:
    """Narrow `known` in the ways that hold for continuous demand too."""
    if resources.bracket_seconds == 0:
        return CoarseBounds(known, None)
    model = (demand, lead_time, penalty, holding)
    known = known.at_least(lookahead_bound(*model).lower)
    coarse = CoarseBounds(known, None)
    with suppress(TooLargeError):
        coarse = coarse_bounds(*model, known.lower, resources.within(resources.bracket_seconds))
    return CoarseBounds(known.within(coarse.bracket), coarse.estimate)


class BracketingSolver(PlainSolver):
    """A solver that can settle for a bracket. `estimate` is then a guess within it, or None."""

    def tighten_bracket(self) -> None:
        """Spend up to `bracket_seconds` on each of a few easier problems."""
        model, resources = self.model, self.resources
        if resources.bracket_seconds == 0:
            return
        terms = (model.demand, model.lead_time, model.penalty, model.holding)
        self.bracket, self.estimate = bounds_for_any_demand(*terms, self.bracket, resources)
        self.resources = resources.within(resources.bracket_seconds)
        try:
            for narrow in (self.try_lower_rungs, self._try_shorter_lead_times):
                if self.bracket.width > _TIGHT * self.bracket.lower:
                    with suppress(TooLargeError):
                        narrow()
        finally:
            self.resources = resources

    def _try_shorter_lead_times(self) -> None:
        """The optimal cost does not fall as the lead time grows."""
        model = self.model
        longest = self.longest_within(_BEST_REDUCTION * self.resources.max_seconds)
        for lead_time in range(longest, 0, -1):
            rough = lookahead_bound(model.demand, lead_time, model.penalty, model.holding)
            if _LOOKAHEAD_GAP * rough.lower <= self.bracket.lower:
                return
            shorter = replace(model, lead_time=lead_time)
            with suppress(TooLargeError):
                solved = PlainSolver(shorter, ROUGH * self.bracket.upper, self.resources).solve()
                self.bracket = self.bracket.at_least(solved.bracket.lower)
                return
