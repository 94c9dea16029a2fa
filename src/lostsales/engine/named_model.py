"""A model that a command or a config names, and the values of its fields."""

import dataclasses
import importlib
import inspect
from collections.abc import Mapping
from typing import Any, Self

from lostsales.demand.specs import distribution
from lostsales.model.definition import Model
from lostsales.model.order_rules import MEANINGS
from lostsales.support import checks
from lostsales.support.errors import InputError
from lostsales.support.user_code import Reference, read_reference, split_reference

BUILT_IN = {"chain": "Chain", "dual_sourcing": "DualSourcing"}  # each class, by its module's name
# Every model has these, since they are read for it.
_COMMON = (
    "demand",
    "penalty",
    "holding",
    "waste",
    "purchase",
    "discount",
    "maximum_order",
    *MEANINGS,
)
_WORDS = {"true": True, "false": False, "none": None}


@dataclasses.dataclass(frozen=True)
class NamedModel:
    """A built-in model, or with `code` a user's class."""

    name: str
    code: Reference | None = None

    @classmethod
    def read(cls, given: Any) -> Self:
        """Read a built-in model's name, `FILE.py:Class` or `module:Class`."""
        name = checks.text("model", given).strip()
        if split_reference(name) == (name, ""):
            return cls(name, read_reference(name))
        if name.endswith(".py"):
            raise InputError(f"model is {checks.shown(name)}; add its class, as in {name}:MyModel")
        try:
            return cls(checks.one_of("model", name, BUILT_IN))
        except InputError as error:
            raise InputError(f"{error} (one of your own is written FILE.py:Class)") from None

    @property
    def version(self) -> str:
        """Identifies the model in a case's key."""
        return self.code.version if self.code else self.name

    @property
    def kind(self) -> type[Model]:
        """Its class."""
        if not self.code:
            module = importlib.import_module(f"lostsales.built_in.{self.name}")
            return getattr(module, BUILT_IN[self.name])
        if not (isinstance(found := self.code.load(), type) and issubclass(found, Model)):
            raise InputError(f"{self.name} is no model; name a subclass of lostsales.Model")
        if found.__abstractmethods__:
            raise InputError(f"{self.name} has no {min(found.__abstractmethods__)}; define that")
        return found

    def _arguments(self) -> dict[str, inspect.Parameter]:
        parameters = inspect.signature(self.kind).parameters
        return {name: p for name, p in parameters.items() if p.kind is not p.VAR_POSITIONAL}

    def _fields(self) -> dict[str, Any]:
        """Each field, with the name of its type if that is declared or its default shows it."""
        kind, found = self.kind, dict.fromkeys(_COMMON * bool(self.code), "")
        for base in reversed(kind.__mro__) if self.code else ():
            for name, value in vars(base).items():
                if not (name[0] == "_" or callable(value) or hasattr(value, "__get__")):
                    found[name] = _type_shown_by(value)
            found |= inspect.get_annotations(base)
        for name, p in self._arguments().items():
            if p.kind is not p.VAR_KEYWORD:
                found[name] = _type_shown_by(p.default) if p.annotation is p.empty else p.annotation
        return {name: getattr(kind, "__name__", str(kind)) for name, kind in found.items()}

    def require_fields(self, given: Mapping[str, Any]) -> None:
        """Refuse a field that the model does not have, and the lack of one that it needs."""
        arguments = self._arguments().values()
        if not any(p.kind is p.VAR_KEYWORD for p in arguments):
            checks.known_keys(f"field of {self.name}", given, self._fields())
        for p in arguments:
            if p.default is p.empty and p.kind is not p.VAR_KEYWORD and p.name not in given:
                raise InputError(
                    f"{self.name} needs {p.name}; give it as --set {p.name}=VALUE, or under "
                    "`parameters` in an experiment"
                )

    def value_of(self, name: str, given: Any) -> Any:
        """A field's value, from what a user typed. Several values become a tuple."""
        declared = self._fields().get(name)
        if name == "demand":
            return _demand(given)
        if declared == "str" and not isinstance(given, list | Mapping):
            return str(given)
        value = _value(name, given)
        if declared == "bool":
            return checks.flag(name, value)
        if declared == "int":
            return checks.whole(name, value, least=-(2**53))
        if declared == "float" or (declared == "number" and isinstance(value, str)):
            return checks.number(name, value, least=-1e100)
        return value

    def build(self, fields: Mapping[str, Any]) -> Model:
        """Make the model. A field that its constructor does not take becomes a class attribute."""
        kind, arguments = self.kind, self._arguments()
        takes_any = any(p.kind is p.VAR_KEYWORD for p in arguments.values())
        attributes = {k: v for k, v in fields.items() if not (k in arguments or takes_any)}
        if attributes:
            kind = type(kind.__name__, (kind,), {**attributes, "__module__": kind.__module__})
        model = kind(**{name: fields[name] for name in fields if name not in attributes})
        for name in (name for name in attributes if name in getattr(model, "__dict__", ())):
            raise InputError(
                f"{self.name} sets {name} itself, which would undo the value that was given; make "
                "it a parameter of __init__"
            )
        return model


def _type_shown_by(default: Any) -> str:
    """A default of 1 does not say that 1.5 is wrong, but it does say that a word is."""
    if isinstance(default, bool | str):
        return type(default).__name__
    return "number" if isinstance(default, int | float) else ""


def _value(name: str, given: Any) -> Any:
    if isinstance(given, list | tuple):
        return tuple(_value(name, part) for part in given)
    if not isinstance(given, str):
        if given is not None and not isinstance(given, int | float):
            raise InputError(f"{name} is {checks.shown(given)}; give a number, a word or a list")
        return given
    text = given.strip()
    if (inner := text.removeprefix("[").removesuffix("]")) != text:
        return _value(name, inner.replace(";", ",").split(",") if inner.strip() else [])
    if ";" in text and not text.startswith("cycle"):
        return _value(name, text.split(";"))
    if "," in text and all(map(checks.is_number, text.split(","))):
        raise InputError(
            f"{name} is {checks.shown(text)}; write several values as {text.replace(',', ';')!r}, "
            "and a fraction with a point"
        )
    if checks.is_number(text):
        return int(text) if text.lstrip("+-").isdecimal() else float(text)
    return _WORDS.get(text.lower(), text)


def _demand(given: Any) -> str | tuple[str, ...]:
    """A spec, or one for each place that has a demand."""
    if isinstance(given, str) and not given.strip().startswith("cycle"):
        given = given.split(";") if ";" in given else given
    if isinstance(given, list | tuple) and not all(map(checks.is_number, given)):
        return tuple(distribution(part).spec for part in given)
    return distribution(given).spec


def value_as_text(value: Any) -> str:
    """A field's value, as `--set` reads it."""
    if isinstance(value, tuple):
        return ";".join(map(value_as_text, value))
    if isinstance(value, bool | None):
        return str(value).lower()
    return checks.number_text(value) if isinstance(value, float) else str(value)
