"""The report: one self-contained HTML page."""

import platform
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import xarray as xr

from lostsales.study.experiment import AXES
from lostsales.study.report.asymptotics import asymptotics_plots
from lostsales.study.report.figures import experiment_plots
from lostsales.study.report.frames import (
    constants,
    is_of_a_model,
    known_gap,
    plain_rows,
    policy_rows,
    setting,
    system_rows,
    value_text,
    varying,
)
from lostsales.study.report.gaps import closest_policy, cost_table, gap_rows, gap_table
from lostsales.study.report.published import agreement_table, verdict
from lostsales.study.report.tables import percent, policy_summary, policy_table, system_table
from lostsales.study.variables import shortfalls
from lostsales.support.checks import counted
from lostsales.support.documents.section import Section
from lostsales.support.documents.templates import template
from lostsales.support.version import __version__

_LIBRARIES = ("numba", "numpy", "scipy", "xarray", "distributed", "snakemake", "matplotlib")


def _gap_findings(frame: pd.DataFrame) -> list[str]:
    """How far the two levels are from optimal, at the least and the greatest penalty."""
    solved = frame.dropna(subset="best_gap_pct")
    if solved.empty:
        worst = percent(known_gap(frame, "best_").max())
        return [
            "No gap to the optimum is known exactly. The largest bound on the best level's gap is"
            f" {worst}."
        ]
    odds = solved["penalty"] / solved["holding"]

    def at(ratio: float) -> str:
        cases = solved[odds == ratio]
        times = "" if ratio == 1 else f"{value_text(ratio)} times "
        best, newsvendor = (
            percent(cases[f"{level}_gap_pct"].max()) for level in ("best", "newsvendor")
        )
        return (
            f"Where the penalty for a lost sale is {times}the holding cost, the best order-up-to "
            f"level costs at most {best} more than the optimal policy, and the newsvendor level "
            f"at most {newsvendor} more ({counted(len(cases), 'case')})."
        )

    return [at(ratio) for ratio in dict.fromkeys([odds.max(), odds.min()]) if pd.notna(ratio)]


def _rule_findings(frame: pd.DataFrame) -> list[str]:
    """How far simple rules are from optimal, where the paper's theorems do not reach."""
    ruled = frame[frame["rule"] != ""]
    if ruled.empty:
        return _gap_findings(frame)
    bound = bool(ruled["rule_gap_pct"].isna().any())
    rule, level = (percent(known_gap(ruled, prefix).max(), bound) for prefix in ("rule_", "best_"))
    findings = [
        "The paper's theorems do not cover these systems. At worst, the best simple rule"
        f" costs {rule} more than the optimal policy, and the best order-up-to level {level} more."
    ]
    if never := ruled["notes"].str.contains("Never ordering is best").sum():
        findings.append(f"Never ordering is best in {counted(never, 'case')}.")
    return findings


def _level_findings(frame: pd.DataFrame) -> list[str]:
    worst = frame.loc[known_gap(frame, "best_").fillna(-1).idxmax()]
    findings = _rule_findings(frame) if "rule" in frame else _gap_findings(frame)
    if varying(frame) and pd.notna(worst["best_gap_pct"]):
        findings.append(f"The best level does worst at {setting(worst, varying(frame))}.")
    return findings


def _model_findings(dataset: xr.Dataset) -> list[str]:
    exact = int((dataset["optimal_method"] == "exact").sum())
    text = f"The optimum of {dataset.attrs['model']} is exact in {counted(exact, 'case')}."
    return [text, *closest_policy(gap_rows(dataset))]


def _experiment(dataset: xr.Dataset, folder: Path) -> Section:
    name, frame = dataset.attrs["name"], system_rows(dataset)
    findings = [
        f"{counted(len(frame), 'system')}"
        + (f", all with {text}." if (text := constants(frame)) else "."),
        *(_model_findings(dataset) if is_of_a_model(frame) else _level_findings(frame)),
    ]
    section = Section(
        name,
        f"Experiment: {name}",
        findings + shortfalls(dataset),
        experiment_plots(dataset),
        folder,
    )
    section.long_tables.append(system_table(frame))
    if "policy" in dataset.dims:
        policies = policy_rows(dataset)
        section.tables.append(policy_summary(policies))
        costs = cost_table(policies) if is_of_a_model(frame) else policy_table(policies)
        section.long_tables += [
            gap_table(gap_rows(dataset)),
            *[costs] * (costs != section.tables[0]),
        ]
    return section


def _asymptotics(dataset: xr.Dataset, folder: Path) -> Section:
    frame = system_rows(dataset)
    findings = [
        (
            "The paper proves bounds that need no solver, and limits as the penalty b grows"
            " against the holding cost h. Here they stand beside exact values for one system:"
            f" {constants(frame)}."
        ),
    ]
    title = "The theory, beside exact values"
    return Section(
        "asymptotics",
        title,
        findings,
        asymptotics_plots(dataset),
        folder,
        [],
        [system_table(frame)],
    )


def render_report(
    datasets: list[xr.Dataset], cells: pd.DataFrame, figures: Path, plans: Sequence[Section] = ()
) -> str:
    """The page for these datasets, their published `cells`, and the figures drawn from them.

    `plans` has a finished section for each dataset that is a plan.
    """
    kinds = {"asymptotics": _asymptotics, "experiment": _experiment}
    of_kind = {kind: [data for data in datasets if data.attrs["kind"] == kind] for kind in kinds}
    sections = [
        make(data, figures / data.attrs["name"])
        for kind, make in kinds.items()
        for data in of_kind[kind]
    ]
    of_systems = [data for data in of_kind["experiment"] if "model" not in data.attrs]
    frames = [plain_rows(system_rows(data)) for data in of_systems]
    frames = [frame for frame in frames if len(frame)]
    compared = frames or [system_rows(data) for data in of_kind["asymptotics"]]
    findings = (
        _gap_findings(pd.concat(compared, ignore_index=True).drop_duplicates(list(AXES[:4])))
        if compared
        else []
    )
    findings += [verdict(cells)] if len(cells) else []
    for data in of_kind["experiment"]:
        if "model" in data.attrs:
            findings.append(f"{data.attrs['name']}: {' '.join(_model_findings(data))}")
        elif "rule" in data:
            findings.append(f"{data.attrs['name']}: {' '.join(_rule_findings(system_rows(data)))}")
        findings += [f"{data.attrs['name']}: {line}" for line in shortfalls(data, briefly=True)]
    findings += [f"{plan.name}: {' '.join(plan.findings)}" for plan in plans]
    versions = {
        "lostsales": __version__,
        "solver": ", ".join(sorted({data.attrs["solver_version"] for data in datasets})),
        "Python": platform.python_version(),
        **{library: version(library) for library in _LIBRARIES},
    }
    return template(Path(__file__).with_name("page.html.j2")).render(
        findings=findings,
        sections=[*sections, *plans],
        agreement=agreement_table(cells),
        versions=versions,
        has_theory=bool(of_kind["asymptotics"]),
        has_rules=any("rule" in data for data in datasets),
        has_plans=bool(plans),
        has_systems=any("model" not in data.attrs for data in datasets),
    )
