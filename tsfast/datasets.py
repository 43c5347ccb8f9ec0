"""Generates series to try models on. The same arguments give the same values on every machine."""

import numpy as np

from tsfast.base import checks as check
from tsfast.base.checks import Floats
from tsfast.kernels import generators

__all__ = ["chaotic_periodic", "chua", "lorenz", "mackey_glass"]

_STEPS_PER_UNIT = 10  # of time, in integrating the Mackey-Glass equation
_LONGEST_LORENZ_STEP = 0.01  # keeps the integration accurate however seldom it is sampled


def _length(n: int, steps_each: int = 1) -> int:
    """Check `n`, and that there is memory for so many steps of integration for each value."""
    check.require_memory(3 * steps_each * check.whole("n", n), f"a series of {n:,} values")
    return int(n)


def _draws(seed: int) -> np.random.Generator:
    return np.random.default_rng(check.whole("seed", seed, 0, 2**64 - 1))


def lorenz(n: int, *, dt: float = 0.01, noise_db: float | None = None, seed: int = 0) -> Floats:
    """Generate the x of the Lorenz system, once it is on its attractor.

    The system (Lorenz 1963) is x' = 10 (y - x), y' = x (28 - z) - y, z' = x y - 8 z / 3.

    Parameters
    ----------
    n : int
        The number of values.
    dt : float
        The time from one value to the next.
    noise_db : float, optional
        Adds Gaussian noise at this signal-to-noise ratio: 10 log10 of the ratio of the variances.
    seed : int
        Moves the starting point, and draws the noise.

    Returns
    -------
    ndarray of shape (n,)

    Examples
    --------
    >>> import tsfast
    >>> tsfast.datasets.lorenz(3, dt=0.1).round(2)
    array([-12.08, -13.64,  -7.51])
    """
    dt = check.real("dt", dt, 1e-5, 10)
    substeps = int(np.ceil(dt / _LONGEST_LORENZ_STEP - 1e-9))
    draws = _draws(seed)
    settling_steps = int(20 / dt) * substeps
    count = settling_steps + _length(n, substeps) * substeps
    x = generators.flow("lorenz", 1 + draws.random(3), dt / substeps, count)[
        settling_steps::substeps
    ]
    if noise_db is None:
        return x.copy()
    noise_sd = float(x.std()) * 10 ** (-check.real("noise_db", noise_db, -300, 300) / 20)
    return x + draws.normal(0, noise_sd, n)


def mackey_glass(n: int, *, delay: int = 17, seed: int = 0) -> Floats:
    """Generate the Mackey-Glass series, with one value for each unit of time.

    The equation (Mackey and Glass 1977) is x'(t) = 0.2 u / (1 + u^10) - 0.1 x(t), where u = x(t -
    delay).

    Parameters
    ----------
    n : int
        The number of values.
    delay : int
        The delay in the equation. The series is chaotic from 17 on.
    seed : int
        Moves the starting value.

    Returns
    -------
    ndarray of shape (n,)

    Examples
    --------
    >>> import tsfast
    >>> tsfast.datasets.mackey_glass(3).round(2)
    array([1.11, 1.05, 1.  ])
    """
    lag = check.whole("delay", delay, most=1000) * _STEPS_PER_UNIT
    history = np.full(lag + 1, 1.1 + 0.2 * _draws(seed).random())
    settling_steps = 1000 * _STEPS_PER_UNIT
    count = settling_steps + _length(n, _STEPS_PER_UNIT) * _STEPS_PER_UNIT
    orbit = generators.mackey_glass(history, 1 / _STEPS_PER_UNIT, count)
    return orbit[settling_steps::_STEPS_PER_UNIT].copy()


def chaotic_periodic(n: int = 500) -> Floats:
    """Generate Shimodaira's (1995) series, whose values are chaotic and periodic in turn.

    The even rows follow the logistic map x -> 3.8 x (1 - x) from 0.1. The odd rows are 0.3, 0.7,
    0.3, and so on.

    Parameters
    ----------
    n : int
        The number of values.

    Returns
    -------
    ndarray of shape (n,)

    Examples
    --------
    >>> import tsfast
    >>> tsfast.datasets.chaotic_periodic(4).round(2)
    array([0.1 , 0.3 , 0.34, 0.7 ])
    """
    y = np.empty(_length(n))
    y[::2] = generators.logistic(0.1, 3.8, (n + 1) // 2)
    y[1::4] = 0.3
    y[3::4] = 0.7
    return y


def chua(n: int, *, seed: int = 0) -> Floats:
    """Generate the x of a Chua circuit with five scrolls, sampled every 0.1 units of time.

    The circuit is x' = 9 (y - f(x)), y' = x - y + z, z' = -14.286 y, where f is piecewise linear.

    Parameters
    ----------
    n : int
        The number of values.
    seed : int
        Moves the starting point.

    Returns
    -------
    ndarray of shape (n,)

    Examples
    --------
    >>> import tsfast
    >>> tsfast.datasets.chua(3).round(2)
    array([3.8 , 3.91, 3.94])
    """
    substeps = 5
    settling_steps = 10_000
    start = np.array([0.1, -0.2, 0.3]) + 0.01 * _draws(seed).random(3)
    orbit = generators.flow("chua", start, 0.02, settling_steps + _length(n, substeps) * substeps)
    return orbit[settling_steps::substeps].copy()
