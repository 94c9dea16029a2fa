"""Results as rows of text, for the commands and for notebooks."""

from collections.abc import Iterable, Mapping
from typing import Any

Row = dict[str, str]
_HEADERS = (
    "policy",
    "cost",
    "within",
    "method",
    "gap",
    "fill rate",
    "mean stock",
    "orders",
    "wasted",
)
_PAIRED = "above the cheapest"
_SMALL_SHARE = 1e-6  # an error in a fill rate that is not worth showing


def share_text(share: float, half_width: float) -> str:
    """A share in percent, with its interval if that is worth showing."""
    return f"{share:.2%}" + f" ± {100 * half_width:.2g}" * (half_width > _SMALL_SHARE)


def policy_row(name: str, found: Mapping[str, Any]) -> Row:
    """Make a table's row from the fields of an `Evaluation`."""
    if found["cost"] is None:
        return {"policy": name, "cost": "unknown"}
    gap, bound, orders = found["gap_pct"], found["gap_bound_pct"], found.get("orders_per_period")
    fill_rate, within = "unknown", found["fill_rate_half_width"]
    if found["fill_rate"] is not None:
        unsure = found["method"] == "simulation" or within > _SMALL_SHARE
        fill_rate = f"{found['fill_rate']:.2%}" + f" ± {100 * within:.2g}" * unsure
    row = {
        "policy": name,
        "cost": f"{found['cost']:.7g}",
        "within": f"{found['half_width']:.2g}" + " (95%)" * (found["method"] == "simulation"),
        "method": found["method"],
        "gap": f"{gap:.2f}%"
        if gap is not None
        else ""
        if bound is None
        else f"at most {bound:.2f}%",
        "fill rate": fill_rate,
        "mean stock": f"{found['mean_stock']:.4g}",
        "orders": "" if orders is None else f"{orders:.3g}",
    }
    if found.get("waste_share") is not None:
        row["wasted"] = share_text(found["waste_share"], found["waste_share_half_width"])
    if found.get("difference_method") == "simulation":
        row[_PAIRED] = f"{found['difference']:.4g} ± {found['difference_half_width']:.2g}"
    return row


def solution_rows(solution: Mapping[str, Any]) -> list[Row]:
    """Make a table's rows from the fields of a `Solution`: its optimum, then any levels."""
    continuous = solution["continuous_lower"] is not None
    rows = _bracket_rows("optimal, continuous", "continuous", solution) if continuous else []
    label = "optimal on the step" if continuous else "optimal"
    if solution["optimal_cost"] is None:
        rows += _bracket_rows(label, "optimal", solution)
    else:
        half_width = abs(solution["optimal_upper"] - solution["optimal_lower"]) / 2
        cost = {"cost": f"{solution['optimal_cost']:.7g}", "within": f"{half_width:.2g}"}
        rows.append({"policy": label, **cost, "method": solution["optimal_method"]})
    for name in ("best", "newsvendor", "rule"):
        found = {k.removeprefix(f"{name}_"): v for k, v in solution.items() if k.startswith(name)}
        if found.get("level") is not None:
            rows.append(policy_row(f"{name} level {found['level']:.12g}", found))
        elif found.get("rule"):
            rows.append(policy_row(found["rule"], found))
    return rows


def _bracket_rows(label: str, prefix: str, solution: Mapping[str, Any]) -> list[Row]:
    lower, upper, guess = (solution[f"{prefix}_{part}"] for part in ("lower", "upper", "estimate"))
    rows = [{"policy": label, "cost": f"{lower:.7g} to {upper:.7g}", "method": "bracket"}]
    if guess is not None:
        rows.append({"policy": label, "cost": f"about {guess:.5g}", "method": "estimate"})
    return rows


def solution_notes(solution: Mapping[str, Any]) -> list[str]:
    """Return a solution's notes, and say where each bracket's upper end comes from."""
    sources = {
        " under continuous demand": solution["continuous_upper_source"],
        "": solution["optimal_cost"] is None and solution["optimal_upper_source"],
    }
    said = [f"The bracket's upper end{s} comes from: {by}." for s, by in sources.items() if by]
    return [*solution["notes"], *said]


def as_cells(rows: list[Row], without: Iterable[str] = ()) -> tuple[list[list[str]], list[str]]:
    """The cells and the headers of the columns that some row has."""
    used = {name for row in rows for name in row} - set(without)
    headers = [name for name in (*_HEADERS, _PAIRED) if name in used or name == "within"]
    return [[row.get(name, "") for name in headers] for row in rows], headers
