"""The public interface as plain data. `python tests/interface.py` prints it, to pin a release."""

import dataclasses
import inspect
import json

import lostsales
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
    print(json.dumps(describe(), indent=1))
