"""The commands about one system: solve, bounds, evaluate and compare."""

import sys
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import lostsales.api as api
from lostsales.cli.output import print_json, print_notes, print_table
from lostsales.cli.parser import OPTIONS
from lostsales.engine.checkpoint import Checkpoints
from lostsales.engine.cluster_settings import ClusterSettings
from lostsales.engine.progress import Pace
from lostsales.engine.versions import FIRST_RELEASE
from lostsales.exact.pace import seconds_a_nominal_second
from lostsales.model.monitor import Progress
from lostsales.model.order_rules import MEANINGS, OrderRules
from lostsales.model.system import LeadTimeSystem, System
from lostsales.solution import Solution
from lostsales.support.checks import counted
from lostsales.support.errors import InputError
from lostsales.support.hashes import digest
from lostsales.theory import bounds as theory
from lostsales.theory.backorder import Backorder

_HEADERS = ("policy", "cost", "within", "method", "gap", "fill rate", "mean stock", "orders")
_LONG_WAIT = 35.0  # seconds: short of a minute, since a solve may need more rungs than planned


class _Terminal(Checkpoints):
    """Shows the progress of whatever takes more than a moment."""

    previews = True

    def __init__(self, folder: Path | None = None) -> None:
        super().__init__(folder, ClusterSettings.checkpoint_seconds)
        self._live = sys.stderr.isatty()
        self._pace = Pace(0.5) if self._live else Pace()

    def report(self, progress: Progress) -> None:
        if self._pace.is_due(progress):
            line = f"\033[K{progress}\r" if self._live else f"{progress}\n"
            print(line, end="", file=sys.stderr, flush=True)

    def long_wait(self, nominal_seconds: float) -> float | None:
        if nominal_seconds < _LONG_WAIT / 4:
            return None
        seconds = nominal_seconds * seconds_a_nominal_second()
        return seconds if seconds >= _LONG_WAIT else None

    def preview(self, bracket: Solution, seconds_left: float) -> None:
        lower, upper = bracket.optimal_lower, bracket.optimal_upper
        minutes = max(round(seconds_left / 60), 1)
        print_notes(
            [
                f"The optimal cost lies in the bracket {lower:.7g} to {upper:.7g}, whose upper end "
                f"comes from: {bracket.optimal_upper_source}.",
                f"The exact solve starts now, and will take about {counted(minutes, 'minute')}. To "
                "settle for a bracket, press Ctrl-C, or give a lower --max-seconds.",
            ]
        )

    def clear(self) -> None:
        """Wipe the progress line, and the checkpoints of the work that is now done."""
        self.discard()
        if self._live:
            print("\033[K", end="", file=sys.stderr, flush=True)


def _rules(given: Namespace) -> dict[str, Any]:
    return {name: getattr(given, name) for name in MEANINGS}


def _call(function: Any, given: Namespace, *arguments: Any) -> Any:
    system = System(
        given.demand, given.lead_time, given.penalty, given.holding, given.step, **_rules(given)
    )
    folder = getattr(given, "checkpoints", None)
    monitor = _Terminal(
        folder and Path(folder, digest(repr(system), given.tolerance, FIRST_RELEASE))
    )
    result = function(
        system, *arguments, monitor=monitor, **{key: getattr(given, key) for key in OPTIONS}
    )
    monitor.clear()
    return result


def _row(name: str, found: dict[str, Any]) -> list[str]:
    """A table row from the fields of an `Evaluation`."""
    if found["cost"] is None:
        return [name, "unknown"]
    simulated = found["method"] == "simulation"
    gap, bound = found["gap_pct"], found["gap_bound_pct"]
    return [
        name,
        f"{found['cost']:.7g}",
        f"{found['half_width']:.2g}" + (" (95%)" if simulated else ""),
        found["method"],
        f"{gap:.2f}%" if gap is not None else "" if bound is None else f"at most {bound:.2f}%",
        f"{found['fill_rate']:.2%}"
        + (f" ± {100 * found['fill_rate_half_width']:.2g}" if simulated else ""),
        f"{found['mean_stock']:.4g}",
        "" if found.get("orders_per_period") is None else f"{found['orders_per_period']:.3g}",
    ]


def _print_rows(rows: list[list[str]], given: Namespace, headers: Iterable[str] = _HEADERS) -> None:
    """Orders a period are shown only under order rules."""
    ruled = OrderRules(**_rules(given)).given or given.demand.startswith("cycle")
    shown = [name for name in headers if ruled or name != "orders"]
    cells = [dict(zip(_HEADERS, row, strict=False)) for row in rows]
    print_table([[row.get(name, "") for name in shown] for row in cells], shown)


def _optimum_rows(solution: Solution) -> list[list[str]]:
    continuous = solution.continuous_lower is not None
    label = "optimal on the step" if continuous else "optimal"
    if solution.optimal_cost is None:
        rows = _bracket_rows(label, "optimal", solution)
    else:
        half_width = abs(solution.optimal_upper - solution.optimal_lower) / 2
        rows = [[label, f"{solution.optimal_cost:.7g}", f"{half_width:.2g}", "exact"]]
    if continuous:
        rows = _bracket_rows("optimal, continuous", "continuous", solution) + rows
    return rows


def _bracket_rows(label: str, prefix: str, solution: Solution) -> list[list[str]]:
    lower, upper, source, estimate = (
        getattr(solution, f"{prefix}_{part}")
        for part in ("lower", "upper", "upper_source", "estimate")
    )
    which = " under continuous demand" if prefix == "continuous" else ""
    print_notes([f"The bracket's upper end{which} comes from: {source}."])
    rows = [[label, f"{lower:.7g} to {upper:.7g}", "", "bracket"]]
    return rows + ([] if estimate is None else [[label, f"about {estimate:.5g}", "", "estimate"]])


def solve(given: Namespace) -> None:
    """`lostsales solve`"""
    solution = _call(api.solve, given, given.only)
    print_notes(solution.notes)
    if given.json:
        return print_json(vars(solution))
    rows = _optimum_rows(solution)
    for name in ("best", "newsvendor", "rule"):
        found = {
            key.removeprefix(f"{name}_"): value
            for key, value in vars(solution).items()
            if key.startswith(name)
        }
        if found.get("level") is not None:
            rows.append(_row(f"{name} level {found['level']:.12g}", found))
        elif found.get("rule"):
            rows.append(_row(found["rule"], found))
    _print_rows(rows, given, _HEADERS[:4] if given.only else _HEADERS)


def evaluate(given: Namespace) -> None:
    """`lostsales evaluate`"""
    evaluation = _call(api.evaluate, given, given.policy)
    print_notes(evaluation.notes)
    if given.json:
        return print_json(
            {key: value for key, value in vars(evaluation).items() if "gap" not in key}
        )
    headers = [name for name in _HEADERS if name != "gap"]
    _print_rows([_row(evaluation.spec, vars(evaluation))], given, headers)


def compare(given: Namespace) -> None:
    """`lostsales compare`"""
    comparison = _call(api.compare, given, given.policy)
    optimum = comparison.optimum
    print_notes(
        [
            *optimum.notes,
            *(f"{name} is left out: {why}." for name, why in comparison.skipped.items()),
        ]
    )
    if given.json:
        known = {
            key: value
            for key, value in vars(optimum).items()
            if not key.startswith(("best", "newsvendor", "rule"))
        }
        return print_json(
            {
                **known,
                "policies": list(map(vars, comparison.policies)),
                "skipped": comparison.skipped,
            }
        )
    rows = [_row(policy.spec, vars(policy)) for policy in comparison.policies]
    _print_rows([*_optimum_rows(optimum), *rows], given)


def bounds(given: Namespace) -> None:
    """`lostsales bounds`"""
    rules = OrderRules(**_rules(given))
    if rules.lumps or rules.review_period > 1:
        raise InputError(f"{theory.NOT_COVERED}; leave those out, or use `lostsales solve`")
    kind = LeadTimeSystem if given.demand is None else System
    demand = given.lead_time_demand if given.demand is None else given.demand
    system = kind(demand, given.lead_time, given.penalty, given.holding)
    found = theory.bounds(system)
    holds, part, reason = found.assumption
    result = {**vars(found), "assumption": found.assumption._asdict()}
    verdict = {True: "holds", False: "fails", None: "unknown"}[holds]
    rows = [
        ["best level", f"{found.level_lower:.10g} to {found.level_upper:.10g}", "Theorem 14"],
        ["optimal cost", f"{found.optimal_lower:.7g} to {found.optimal_upper:.7g}", "Theorem 8"],
        ["newsvendor level", f"{found.level_upper:.10g}", "Theorem 15"],
        ["  its cost", f"{found.newsvendor_lower:.7g} to {found.newsvendor_upper:.7g}", "Lemma 13"],
        ["  over the optimal cost", f"at most {found.ratio_bound:.5g}", "Theorem 15(a)"],
        ["Assumption 1", verdict, f"Theorem 4({part}): {reason}" if part else reason],
    ]
    if given.level is not None:
        lower, upper = result["cost_lower"], result["cost_upper"] = theory.cost_bounds(
            system, given.level
        )
        rows.append([f"cost of level {given.level}", f"{lower:.7g} to {upper:.7g}", "Lemma 13"])
    if given.penalty_factor is not None:
        twin = Backorder(system.lead_time_demand, system.penalty, system.holding)
        error = twin.wrong_penalty(given.penalty_factor)
        result["wrong_penalty"] = error._asdict()
        rows.append(
            [
                f"penalty times {given.penalty_factor}",
                f"{error.lower:.5g} to {error.upper:.5g}",
                f"Lemma 5: the optimal backorder cost is multiplied by {error.ratio:.5g}",
            ]
        )
        rows.append(
            [
                "  its level, if that is wrong",
                f"{error.regret:.5g}",
                "times the optimal backorder cost",
            ]
        )
    print_notes(found.notes)
    print_json(result) if given.json else print_table(rows)
