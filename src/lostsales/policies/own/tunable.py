"""A user's function with parameters, and the values among which each is tuned."""

import inspect
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

from lostsales.policies.own.function import GIVEN_BY_US, Batch, name_of
from lostsales.support import checks
from lostsales.support.errors import InputError

_MOST_VALUES = 10**6  # of one parameter


@dataclass(frozen=True, eq=False)
class Tunable:
    """A family of policies. Calling it calls the function."""

    function: Callable[..., Any]
    values: dict[str, Sequence[Any]]
    name: str

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.function(*arguments, **keywords)

    @property
    def __name__(self) -> str:
        return self.name

    def at(self, parameters: Mapping[str, Any]) -> Any:
        """The policy with these parameters."""
        if not callable(self.function):  # an agent, which has none
            return self.function
        is_batch = isinstance(self.function, Batch)
        policy = partial(_plain(self.function), **parameters)
        vars(policy)["__name__"] = self.name
        return Batch(policy) if is_batch else policy

    def fixing(self, given: Mapping[str, Any]) -> "Tunable":
        """The family with these parameters fixed. A value may be text, as in a spec."""
        taken = [p.name for p in _parameters(self.function) if p.kind is not p.VAR_KEYWORD]
        known = dict.fromkeys([*self.values, *(name for name in taken if name not in GIVEN_BY_US)])
        checks.known_keys(f"{self.name} parameter", given, known)
        fixed = {name: [self._read(name, value)] for name, value in given.items()}
        return Tunable(self.function, self.values | fixed, self.name)

    def _read(self, name: str, value: Any) -> Any:
        usual = self.values.get(name, [])
        if not isinstance(value, str) or (usual and isinstance(usual[0], str)):
            return value
        if not usual and not checks.is_number(value):
            return value
        number = checks.number(name, value, least=-1e100)
        if usual and all(isinstance(one, int) for one in usual):
            return checks.whole(name, value, least=-(2**53))
        return int(number) if number.is_integer() and not usual else number


def _plain(function: Any) -> Any:
    return function.function if isinstance(function, Batch) else function


def _parameters(function: Any) -> list[inspect.Parameter]:
    """Those after the state."""
    try:
        return list(inspect.signature(_plain(function)).parameters.values())[1:]
    except (TypeError, ValueError):
        return []


def as_tunable(policy: Any, name: str) -> Tunable:
    """Any function as a family of this name. A plain one has no parameters to tune."""
    if isinstance(policy, Tunable):
        return Tunable(policy.function, policy.values, name)
    return Tunable(policy, {}, name)


def tunable(**values: Iterable[Any]) -> Callable[[Callable[..., Any]], Tunable]:
    """Make a function a family of policies, whose parameters are tuned like the built-in ones.

    The function takes a state, and then its parameters. It may be a `Batch`. The result goes
    wherever a policy does.

    Args:
        **values: For each parameter, the numbers or words to try.

    Returns:
        A decorator.

    Example:
        >>> import lostsales
        >>> @lostsales.tunable(level=range(15, 25), cap=range(4, 9))
        ... def capped(state, level, cap):
        ...     return min(max(level - sum(state), 0), cap)
        >>> system = lostsales.System("poisson:mean=5", lead_time=2, penalty=9)
        >>> lostsales.evaluate(system, capped).spec
        'capped:level=19,cap=6'
    """
    listed = {name: _values_of(name, given) for name, given in values.items()}

    def decorate(function: Callable[..., Any]) -> Tunable:
        family = as_tunable(function, name := name_of(function))
        parameters, to_tune = _parameters(family.function), family.values | listed
        if not any(p.kind is p.VAR_KEYWORD for p in parameters):
            checks.known_keys(f"parameter of {name}", listed, [p.name for p in parameters])
        for p in parameters:
            is_needed = p.default is p.empty and p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
            if is_needed and p.name not in (*to_tune, *GIVEN_BY_US):
                raise InputError(
                    f"{name} takes {p.name!r}, which has no values; give tunable some, as in "
                    f"{p.name}=range(10)"
                )
        return Tunable(family.function, to_tune, name)

    return decorate


def _values_of(name: str, given: Any) -> Sequence[Any]:
    is_several = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    values = list(islice(given, _MOST_VALUES + 1)) if is_several else []
    if not 0 < len(values) <= _MOST_VALUES:
        raise InputError(
            f"tunable is given {name}={checks.shown(given)}; give from 1 to {_MOST_VALUES:,} "
            f"values to try, as in {name}=range(30)"
        )
    if all(isinstance(value, str) for value in values):
        return list(dict.fromkeys(map(str, values)))
    if all(isinstance(value, numbers.Integral) for value in values):
        return sorted(set(map(int, values)))
    return sorted({checks.number(f"a value of {name}", value, least=-1e100) for value in values})
