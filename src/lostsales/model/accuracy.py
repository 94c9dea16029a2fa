"""How exact a result has to be."""

from dataclasses import dataclass

from lostsales.support import checks

METHODS = ("auto", "exact", "simulation")


@dataclass(frozen=True)
class Accuracy:
    """The targets for exact and simulated costs.

    Attributes:
        tolerance: The most that an exact cost's bounds may differ, in units of cost.
            Default: a millionth of the cost.
        precision: The half-width of a simulated cost's 95% interval, as a share of the cost.
        seed: Fixes every simulation.
        method: For a policy's cost: "exact", "simulation", or "auto" for exact where it fits.
    """

    tolerance: float | None = None
    precision: float = 1e-3
    seed: int = 0
    method: str = "auto"

    def __post_init__(self) -> None:
        vars(self).update(
            tolerance=None
            if self.tolerance is None
            else checks.positive("tolerance", self.tolerance),
            precision=checks.number("precision", self.precision, 1e-9, 0.5),
            seed=checks.whole("seed", self.seed),
            method=checks.one_of("method", self.method, METHODS),
        )
