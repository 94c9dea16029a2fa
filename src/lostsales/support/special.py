"""`scipy.special`, imported on first use, so that checking a config stays quick."""

from typing import Any

import numpy as np

# SciPy's gammainc cuts its series short for larger shapes: by 4% at 1e7, 4.6 deviations out.
_LARGE_SHAPE = 1e5


def __getattr__(name: str) -> Any:
    if name.startswith("__"):
        raise AttributeError(name)
    import scipy.special

    globals()[name] = getattr(scipy.special, name)
    return globals()[name]


def gamma_below(shape: Any, x: Any) -> Any:
    """The regularised lower incomplete gamma function, accurate at every shape."""
    from scipy.special import chndtr, gammainc

    if np.max(shape, initial=0) > _LARGE_SHAPE:
        found = chndtr(2 * x, 2 * shape, 1e-300)
        return np.where(np.isnan(found) & (x < shape), 0.0, found)  # it fails as it underflows
    return gammainc(shape, x)


def gamma_above(shape: Any, x: Any) -> Any:
    """The regularised upper incomplete gamma function, accurate at every shape."""
    from scipy.special import gammaincc

    if np.max(shape, initial=0) > _LARGE_SHAPE:
        return np.where(x < shape, 1 - gamma_below(shape, x), gammaincc(shape, x))
    return gammaincc(shape, x)
