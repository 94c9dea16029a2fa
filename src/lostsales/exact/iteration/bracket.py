"""Bounds on a number, which every exact result is."""

from typing import NamedTuple


class Bracket(NamedTuple):
    """Certified bounds on a long-run average."""

    lower: float
    upper: float

    @property
    def width(self) -> float:
        """upper - lower"""
        return self.upper - self.lower

    @property
    def middle(self) -> float:
        """The value to report."""
        return (self.lower + self.upper) / 2

    def within(self, other: "Bracket") -> "Bracket":
        """What two brackets on the same number say together."""
        return Bracket(max(self.lower, other.lower), min(self.upper, other.upper))

    def at_least(self, lower: float) -> "Bracket":
        """Return the bracket with its lower end raised to `lower`, if that is higher."""
        return Bracket(max(self.lower, lower), self.upper)
