"""Try an experiment's model and policies briefly, so that a mistake shows before any job starts.

A fault that some systems do not have is left to its own cases, and the others finish.
"""

import math
from collections.abc import Callable
from functools import partial

from lostsales.engine.case import Case
from lostsales.exact.generic.size import random_runs
from lostsales.policies.evaluator import read_policy, resolved
from lostsales.policies.own.function import OrderError, OwnPolicy
from lostsales.simulation.simulator import Simulator
from lostsales.study.experiment import Experiment
from lostsales.support import checks
from lostsales.support.errors import InputError, TooLargeError
from lostsales.support.user_code import in_users_terms

_SYSTEMS, _RUNS, _PERIODS = 8, 64, 12
_PLACES = (0.5, 0.0, 1.0)  # among each parameter's values


def try_out(experiment: Experiment) -> None:
    """Raise the first fault that all of some systems across the grid have."""
    systems = list(experiment.systems())
    systems = list(dict.fromkeys([*systems[:: math.ceil(len(systems) / _SYSTEMS)], systems[-1]]))
    if systems[0].model:
        systems = systems[_first_that_works(_try_model, systems) :]
    for policy in experiment.policies if systems[0].model else experiment.policy_code:
        with checks.inside(f"policy {policy}"):
            cases = list(map(partial(experiment.with_policy, policy=policy), systems))
            _first_that_works(_try_policy, cases)


def _first_that_works(attempt: Callable[[Case], None], cases: list[Case]) -> int:
    faults = []
    for number, case in enumerate(cases):
        try:
            with in_users_terms():
                attempt(case)
        except TooLargeError:
            return number
        except InputError as error:
            faults.append(error)
        else:
            return number
    raise faults[0]


def _try_model(case: Case) -> None:
    model = case.system.model
    if case.has_users_code:
        random_runs(model.narrowed({}), _RUNS, 0, _PERIODS)


def _try_policy(case: Case) -> None:
    system = case.system
    policy = resolved(case.argument, system.model, case.policy_code)
    if isinstance(policy, str):
        read_policy(policy)[0](system.model)  # which refuses a model that it does not suit
    elif case.has_users_code:
        simulator, faults = Simulator(system.model, 0, case.resources), []
        for place in _PLACES:
            chosen = {
                name: one[round(place * (len(one) - 1))] for name, one in policy.values.items()
            }
            try:
                simulator.rehearse(OwnPolicy(system, policy.at(chosen)).order_function(), _PERIODS)
                return
            except OrderError as error:  # tuning leaves such a candidate out
                faults.append(error)
        raise faults[0]
