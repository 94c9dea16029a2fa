"""The commands about one system: solve, bounds, evaluate and compare."""

import sys
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import lostsales.solving.api as api
from lostsales.cli.output import print_json, print_notes, print_table
from lostsales.engine.checkpoint import Checkpoints
from lostsales.engine.cluster_settings import ClusterSettings
from lostsales.engine.named_model import NamedModel
from lostsales.engine.progress import Pace
from lostsales.engine.versions import FIRST_RELEASE, edits
from lostsales.exact.plain.pace import seconds_a_nominal_second
from lostsales.model.definition import Model
from lostsales.model.keywords import KEYWORDS, keywords_given
from lostsales.model.monitor import Progress
from lostsales.model.options import OPTIONS
from lostsales.model.order_rules import MEANINGS
from lostsales.model.system import LeadTimeSystem, System
from lostsales.policies.result_rows import Row, as_cells, policy_row, solution_notes, solution_rows
from lostsales.solving.solution import Solution
from lostsales.support.checks import counted, shown
from lostsales.support.errors import InputError
from lostsales.support.hashes import digest
from lostsales.support.option_group import as_option
from lostsales.support.user_code import in_users_terms
from lostsales.theory import bounds as theory
from lostsales.theory.backorder import Backorder

_TERMS = ("demand", "lead_time", "penalty", "holding", "step")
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


def _keywords(given: Namespace) -> dict[str, Any]:
    return keywords_given({name: getattr(given, name) for name in KEYWORDS})


def _flags(given: Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Those of these options that were typed. A model has defaults of its own for the others."""
    return {name: getattr(given, name) for name in names if as_option(name) in given.typed}


def _system(given: Namespace) -> System:
    if given.set:
        raise InputError(f"--set {given.set[0]} is for a model; give --model, or leave it out")
    return System(**_flags(given, _TERMS), **_keywords(given))


def _model(given: Namespace) -> Model:
    named, fields = NamedModel.read(given.model), _flags(given, (*_TERMS, *KEYWORDS))
    for setting in given.set:
        name, equals, value = (part.strip() for part in setting.partition("="))
        if not (equals and value):
            raise InputError(f"cannot read --set {shown(setting)}; write NAME=VALUE")
        if (name := name.replace("-", "_")) in fields:
            raise InputError(f"{name} is given twice; keep one")
        fields[name] = value
    named.require_fields(fields)
    return named.build({name: named.value_of(name, value) for name, value in fields.items()})


def _call(function: Any, given: Namespace, *arguments: Any) -> Any:
    with in_users_terms():
        system = _model(given) if given.model is not None else _system(given)
        about = (
            [given.model, given.set, _flags(given, (*_TERMS, *KEYWORDS))]
            if given.model
            else repr(system)
        )
        if folder := getattr(given, "checkpoints", None):
            edited = filter(None, [edits()])
            folder = Path(folder, digest(about, given.tolerance, FIRST_RELEASE, *edited))
        options = {key: getattr(given, key) for key in OPTIONS}
        result = function(system, *arguments, monitor=(monitor := _Terminal(folder)), **options)
    monitor.clear()
    return result


def _print_rows(rows: list[Row], given: Namespace, without: Iterable[str] = ()) -> None:
    """Orders a period are shown only under order rules."""
    ruled = (
        _flags(given, MEANINGS)
        if given.model
        else _keywords(given) or given.demand.startswith("cycle")
    )
    print_table(*as_cells(rows, without if ruled else [*without, "orders"]))


def solve(given: Namespace) -> None:
    """Run `lostsales solve`."""
    solution = _call(api.solve, given, given.only).to_dict()
    print_notes(solution["notes"] if given.json else solution_notes(solution))
    print_json(solution) if given.json else _print_rows(solution_rows(solution), given)


def evaluate(given: Namespace) -> None:
    """Run `lostsales evaluate`."""
    evaluation = _call(api.evaluate, given, given.policy)
    print_notes(evaluation.notes)
    if given.json:
        of_a_comparison = ("gap", "difference")
        fields = evaluation.to_dict().items()
        return print_json({k: v for k, v in fields if not k.startswith(of_a_comparison)})
    _print_rows([policy_row(evaluation.spec, vars(evaluation))], given, ["gap"])
    if evaluation.counts and (widths := evaluation.count_half_widths):
        rows = [
            [name, f"{mean:.6g}", f"{widths[name]:.2g}"] for name, mean in evaluation.counts.items()
        ]
        print()
        print_table(rows, ["count", "a period", "within"])


def compare(given: Namespace) -> None:
    """Run `lostsales compare`."""
    comparison = _call(api.compare, given, given.policy)
    print_notes(comparison.remarks())
    print_json(comparison.to_dict()) if given.json else _print_rows(comparison.rows(), given)


def bounds(given: Namespace) -> None:
    """Run `lostsales bounds`."""
    # The theory needs no solver's model, so one with a trivial demand tells whether it applies.
    if not (trivial := System([1.0], given.lead_time, 1, **_keywords(given))).is_plain:
        raise InputError(
            f"{theory.not_covered(trivial.model)}; leave {theory.beyond_the_paper(trivial)} out, "
            "or use `lostsales solve`"
        )
    kind = LeadTimeSystem if given.demand is None else System
    demand = given.lead_time_demand if given.demand is None else given.demand
    system = kind(demand, given.lead_time, given.penalty, given.holding)
    found = theory.bounds(system)
    holds, part, reason = found.assumption
    result = found.to_dict()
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
