"""The quickest solver that a model can use."""

from typing import Any

from lostsales.exact.extended.lasting import LastingSolver, nothing_expires, without_expiry
from lostsales.exact.extended.solver import ExtendedSolver
from lostsales.exact.extended.twin import TwinSolver, equals_its_twin
from lostsales.exact.generic.solver import GenericSolver
from lostsales.exact.optimum import Solver
from lostsales.exact.ruled.solver import classic_solver
from lostsales.model.checked import CheckedModel
from lostsales.model.classic import ClassicModel
from lostsales.model.extended import ExtendedModel
from lostsales.model.own.checked import OwnModel
from lostsales.model.resources import Resources


def solver_for(model: CheckedModel, tolerance: float | None, resources: Resources) -> Solver[Any]:
    """The fast kernels have their model's period built in, so no other model may use them."""
    if type(model) is ClassicModel:
        return classic_solver(model, tolerance, resources)
    if type(model) is ExtendedModel:
        if nothing_expires(model):
            return LastingSolver(model, solver_for(without_expiry(model), tolerance, resources))
        kind = TwinSolver if equals_its_twin(model) else ExtendedSolver
        return kind(model, tolerance, resources)
    assert isinstance(model, OwnModel)
    return GenericSolver(model, tolerance, resources)
