"""Prophet's model on arrays: its Fourier terms, its posterior mode and its bands.

Times and values are scaled: the history runs from t = 0 to 1. csrc/prophet/prophet.h gives the
model's equations.
"""

from functools import cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from tsfast.base.checks import Flags, Floats
from tsfast.kernels.native import core
from tsfast.kernels.parallel import call, run

GROWTHS = ("linear", "logistic", "flat")

# The table of the trend's drift has a row for each expected number of changes of slope, from
# 2**-10, where the drift is all but nil, to 2**12, where it is all but normal.
_FIRST_OCTAVE = -10
_LAST_OCTAVE = 12
_ROWS_PER_OCTAVE = 4
_DRIFT_SCORES = np.linspace(-4, 4, 64)


class History(NamedTuple):
    """The rows to fit, in order of time, and the priors of their terms."""

    growth: str
    t: Floats
    y: Floats
    capacity: Floats  # read for logistic growth alone
    features: Floats  # (rows, features)
    prior_scales: Floats  # the standard deviation of each feature's coefficient
    is_multiplicative: Flags
    knots: Floats  # the ascending times at which the slope may change
    change_scale: float  # the scale of the Laplace prior on each change


class Mode(NamedTuple):
    """The parameters at which the posterior is highest, and its logarithm less a constant."""

    k: float
    m: float
    beta: Floats
    delta: Floats
    sigma: float
    log_posterior: float


class Future(NamedTuple):
    """Times after the history, and what makes a forecast of them uncertain."""

    growth: str
    ahead: Floats  # t - 1, which is positive
    line: Floats  # the trend, or for logistic growth the logit of its share of the capacity
    capacity: Floats  # read for logistic growth alone
    gain: Floats  # 1 + the multiplicative terms
    change_rate: float  # changes of slope in a unit of t
    change_size: float  # their Laplace scale
    sigma: float


def fill_waves(days: Floats, period: float, out: Floats) -> None:
    """Fill `out` (rows, 2 * order) with the sine and the cosine of each harmonic in turn."""
    core.prophet_waves(days, period, out)


def posterior_mode(history: History, k: float, m: float) -> Mode:
    """Climb to the posterior's mode, from a trend with these k and m and no other term."""
    rows, width = history.features.shape
    coefficients = np.zeros(2 + width + len(history.knots))
    coefficients[:2] = k, m

    def climb(stop: core.Stop) -> tuple[float, float]:
        return core.prophet_mode(
            GROWTHS.index(history.growth),
            history.t,
            history.y,
            history.capacity,
            history.features,
            history.prior_scales,
            history.is_multiplicative.view(np.uint8),
            history.knots,
            history.change_scale,
            coefficients,
            stop,
        )

    size = len(coefficients)
    sigma, log_posterior = call(climb, 2e-10 * size**2 * (rows + 10 * size))
    beta = coefficients[2 : 2 + width]
    delta = coefficients[2 + width :]
    return Mode(float(coefficients[0]), float(coefficients[1]), beta, delta, sigma, log_posterior)


@cache
def drift_table() -> Floats:
    """Return the quantiles of a trend's drift, by expected changes of slope and by normal score.

    Over a unit of time, with c changes expected, the drift is the sum of a Poisson number of
    products of a Laplace size and a uniform time left to act. Its characteristic function is
    exp(c (atan(w) / w - 1)), which a sine series turns into probabilities. Each row is divided by
    sqrt(1 + 2 c / 3), so that one grid of values serves them all.
    """
    reach = 16.0  # no row has a millionth of its probability beyond
    points = 2048
    octaves = np.arange(_FIRST_OCTAVE * _ROWS_PER_OCTAVE, _LAST_OCTAVE * _ROWS_PER_OCTAVE + 1)
    changes = 2.0 ** (octaves[:, None] / _ROWS_PER_OCTAVE)
    harmonics = np.arange(1, points)
    frequencies = np.pi * harmonics / (reach * np.sqrt(1 + 2 * changes / 3))
    unchanged = np.exp(-changes)  # the chance of no drift at all, which the series leaves out
    spectrum = np.exp(changes * (np.arctan(frequencies) / frequencies - 1)) - unchanged
    amplitudes = np.pad(spectrum / (np.pi * harmonics), ((0, 0), (1, 0)))
    sines = -np.fft.rfft(amplitudes, 2 * points).imag
    values = np.linspace(0, reach, points + 1)
    below = (1 + unchanged) / 2 + (1 - unchanged) * values / (2 * reach) + sines
    wanted = [NormalDist().cdf(score) for score in _DRIFT_SCORES[_DRIFT_SCORES > 0]]
    upper = np.array([np.interp(wanted, row, values) for row in np.maximum.accumulate(below, 1)])
    return np.hstack([-upper[:, ::-1], upper])


def bands(future: Future, score: float) -> Floats:
    """Return the ends of the bands between the normal scores -score and score.

    The shape is (rows, 4): the forecast's lower and upper end less the forecast, and then the
    trend's less the trend.
    """
    out = np.empty((len(future.ahead), 4))
    table = drift_table()

    def fill(part: slice, _: core.Stop) -> None:
        core.prophet_bands(
            GROWTHS.index(future.growth),
            future.ahead[part],
            future.line[part],
            future.capacity[part],
            future.gain[part],
            future.change_rate,
            future.change_size,
            future.sigma,
            score,
            table,
            _DRIFT_SCORES,
            _FIRST_OCTAVE,
            _ROWS_PER_OCTAVE,
            out[part],
        )

    run(fill, len(out), 5e-7)
    return out
