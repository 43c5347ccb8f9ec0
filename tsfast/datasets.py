"""Generated series to try models on. The same arguments give the same values on every machine."""

import numpy as np

from tsfast.base import checks as check
from tsfast.base.checks import Floats
from tsfast.kernels import generators

__all__ = ["chaotic_periodic", "chua", "lorenz", "mackey_glass"]

_STEPS_PER_UNIT = 10


def _length(n: int, steps_each: int = 1) -> int:
    check.require_memory(3 * steps_each * check.whole("n", n), f"a series of {n:,} values")
    return int(n)


def _draws(seed: int) -> np.random.Generator:
    return np.random.default_rng(check.whole("seed", seed, 0, 2**64 - 1))


def lorenz(n: int, *, dt: float = 0.01, noise_db: float | None = None, seed: int = 0) -> Floats:
    """The x of the Lorenz system (10, 28, 8/3), sampled every `dt` once it is on its attractor.

    `noise_db` adds Gaussian noise at that signal-to-noise ratio: 10 log10 of the ratio of the
    variances. `seed` moves the starting point and draws the noise.
    """
    dt = check.real("dt", dt, 1e-5, 10)
    substeps, draws = int(np.ceil(dt / 0.01 - 1e-9)), _draws(seed)
    settling = int(20 / dt) * substeps
    count = settling + _length(n, substeps) * substeps
    x = generators.flow("lorenz", 1 + draws.random(3), dt / substeps, count)[settling::substeps]
    if noise_db is None:
        return x.copy()
    spread = float(x.std()) * 10 ** (-check.real("noise_db", noise_db, -300, 300) / 20)
    return x + draws.normal(0, spread, n)


def mackey_glass(n: int, *, delay: int = 17, seed: int = 0) -> Floats:
    """The Mackey-Glass equation (0.2, 0.1, 10), sampled at 1. It is chaotic from `delay` 17 on."""
    lag = check.whole("delay", delay, most=1000) * _STEPS_PER_UNIT
    history = np.full(lag + 1, 1.1 + 0.2 * _draws(seed).random())
    settling = 1000 * _STEPS_PER_UNIT
    count = settling + _length(n, _STEPS_PER_UNIT) * _STEPS_PER_UNIT
    orbit = generators.mackey_glass(history, 1 / _STEPS_PER_UNIT, count)
    return orbit[settling::_STEPS_PER_UNIT].copy()


def chaotic_periodic(n: int = 500) -> Floats:
    """Shimodaira's series: the logistic map at 3.8 from 0.1, interleaved with 0.3, 0.7, 0.3, ..."""
    y = np.empty(_length(n))
    y[::2] = generators.logistic(0.1, 3.8, (n + 1) // 2)
    y[1::4], y[3::4] = 0.3, 0.7
    return y


def chua(n: int, *, seed: int = 0) -> Floats:
    """The first coordinate of a Chua circuit with five scrolls, sampled every 0.1."""
    substeps, settling = 5, 10_000
    start = np.array([0.1, -0.2, 0.3]) + 0.01 * _draws(seed).random(3)
    orbit = generators.flow("chua", start, 0.02, settling + _length(n, substeps) * substeps)
    return orbit[settling::substeps].copy()
