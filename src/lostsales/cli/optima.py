"""The command `lostsales optima`."""

from argparse import Namespace

from lostsales.cli.output import print_json, print_notes, print_table
from lostsales.solving.testbed import stored_rows


def optima(given: Namespace) -> None:
    """Print the stored optima, with the command that recomputes each."""
    if given.json:
        return print_json({"optima": stored_rows()})
    print_notes(["These optima are stored, and each lies within 5e-05 of its certified bounds."])
    rows = [
        [
            *(str(row[name]) for name in ("demand", "lead_time", "penalty")),
            *(f"{row['optimal_cost']:.5f}", row["optimal_method"], row["command"]),
        ]
        for row in stored_rows()
    ]
    print_table(rows, ["demand", "lead time", "penalty", "cost", "method", "to recompute"])
