"""The mean stock when every order is the same, whatever the lead time.

The stock is a random walk with steps r - D, held at 0. By Spitzer's identity its mean is
Σₙ E(nr - D₁ - … - Dₙ)⁺ / n = Σₖ k·cₖ over k > 0, where cₖ are the coefficients of
-log(1 - E z^(r - D)). One FFT gives them all, on a circle where |E z^(r - D)| < 1.
"""

import numpy as np

from lostsales.demand.discrete import Discrete
from lostsales.support.errors import TooLargeError

_DECAY = 160  # points over the tilt; aliasing is then below exp(-40)
_MOST_POINTS = 1 << 21


def mean_stock(demand: Discrete, quantity: int) -> float:
    """The long-run mean of what is left at the end of a period, for a quantity below the mean."""
    if quantity <= demand.least:
        return 0.0
    tilt = 1.0
    while (half := 1 << int(_DECAY / tilt + quantity).bit_length()) <= _MOST_POINTS:
        steps = quantity - np.arange(half)
        with np.errstate(divide="ignore"):
            log_pmf = np.log(demand.tables(half - 1).pmf[:half])
        if np.logaddexp.reduce(log_pmf + tilt * steps) < -1e-12:
            tilted = np.zeros(2 * half)
            tilted[steps] = np.exp(log_pmf + tilt / 2 * steps)
            coefficients = np.fft.irfft(-np.log1p(-np.fft.rfft(tilted)))[:half]
            k = np.arange(half)
            return max(float(coefficients @ (k * np.exp(-tilt / 2 * k))), 0.0)
        tilt /= 2
    raise TooLargeError(
        f"a constant order of {quantity} is too near the mean demand {demand.mean:.10g}, or too "
        "large, for its closed form; use the method 'simulation'"
    )
