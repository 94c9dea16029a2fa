"""The public interface as plain data. `python tests/interface.py` prints it, to pin a release."""

import dataclasses
import inspect
import json

import lostsales
import lostsales.gym
from lostsales.cli.parser import build_parser

RESULTS = {
    "distribution()": lambda: lostsales.distribution("poisson:mean=5"),
    "assumption()": lambda: lostsales.assumption(lostsales.System("poisson:mean=5", 2, 9)),
    "wrong_penalty()": lambda: lostsales.Backorder("poisson:mean=5", 9).wrong_penalty(2),
}
INTERNAL = {"lattice", "tables", "head", "covers", "search_below", "count", "index"}


def parameters(function):
    """[name, kind, default] for each parameter, in order."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def members(thing):
    fields = [f.name for f in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    return sorted({name for name in [*dir(thing), *fields] if name[0] != "_"} - INTERNAL)


def commands():
    parsers = build_parser()._subparsers._group_actions[0].choices
    return {
        name: {
            (action.option_strings or [action.dest])[-1]: {
                "required": action.required,
                "default": action.default,
                "takes": type(action).__name__,
            }
            for action in parser._actions
        }
        for name, parser in parsers.items()
    }


def seeded():
    """Numbers that a seed fixes."""
    plain = lostsales.System("poisson:mean=5", 3, 9)
    ruled = lostsales.System("cycle:poisson:mean=1;geometric:mean=4", 2, 9, pack=2, order_cost=3)
    found = []
    for system in (plain, ruled, lostsales.System("gamma:mean=2,sd=1", 0, 4, step=0.5)):
        for policy in ("base_stock", "optimal"):
            options = {"method": "simulation", "precision": 0.01, "seed": 7}
            found.append(lostsales.evaluate(system, policy, **options).cost)
        envs = lostsales.gym.LostSalesVectorEnv(system, 2, max_episode_steps=4)
        found += envs.reset(seed=7)[0].ravel().tolist()
        found += [float(reward) for order in range(8) for reward in envs.step([order, 4])[1]]
    return found


def describe():
    public = {name: getattr(lostsales, name) for name in lostsales.__all__}
    classes = {name: thing for name, thing in public.items() if inspect.isclass(thing)}
    errors = {name for name, thing in classes.items() if issubclass(thing, Exception)}
    owners = {name: thing for name, thing in classes.items() if name not in errors}
    return {
        "names": sorted(public),
        "parameters": {name: parameters(public[name]) for name in public if name not in errors},
        "members": {
            name: members(thing)
            for name, thing in (owners | {name: make() for name, make in RESULTS.items()}).items()
        },
        "commands": commands(),
    }


if __name__ == "__main__":
    parts = describe() | {"seeded": seeded()}
    print("{\n" + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in parts.items()) + "\n}")
