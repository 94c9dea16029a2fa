"""Read a file as the command does, and follow the readings that it offers."""

import re
import shlex

import numpy as np

from lostsales import InputError
from lostsales.cli.parser import build_parser
from lostsales.planner.options.reading import Reading
from lostsales.planner.read.history.reader import read_history

PARSER = build_parser()


def read(path, *flags):
    given = PARSER.parse_args(["plan", str(path), *flags])
    return read_history(path, Reading.among(vars(given)), given.in_stock)


def offers(error):
    return [shlex.split(line) for line in re.findall(r"^ +(--.*?) +# ", str(error), re.MULTILINE)]


def readings(path, *flags):
    """The history if it is read at once, or else every history that is offered; and which."""
    try:
        return [read(path, *flags)], "at once"
    except InputError as error:
        assert offers(error), error
        return [read(path, *flags, *offer) for offer in offers(error)], "offered"


def means(history):
    seen = ~np.isnan(history.sales)
    found = np.nansum(history.sales, axis=1) / np.maximum(seen.sum(axis=1), 1)
    return {name: round(float(mean), 2) for name, mean in zip(history.names, found, strict=True)}
