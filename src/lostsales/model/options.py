"""The options that the API, the commands and the config share."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from lostsales.model.accuracy import Accuracy
from lostsales.model.resources import Resources
from lostsales.support import checks

ACCURACY = tuple(field.name for field in fields(Accuracy))
RESOURCES = tuple(field.name for field in fields(Resources))


def read_options(options: Mapping[str, Any]) -> tuple[Accuracy, Resources]:
    """Check options given by name. One that is None keeps its default."""
    checks.known_keys("option", options, ACCURACY + RESOURCES)
    given = {key: value for key, value in options.items() if value is not None}
    return (
        Accuracy(**{key: given[key] for key in ACCURACY if key in given}),
        Resources(**{key: given[key] for key in RESOURCES if key in given}),
    )
