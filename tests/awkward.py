"""One source of awkward series for the property tests."""

import numpy as np
from hypothesis import strategies as st

from tsfast import datasets
from tsfast.data.panel import Panel

SHAPES = {
    "noise": lambda draws, n: draws.normal(size=n),
    "heavy": lambda draws, n: draws.standard_cauchy(n),
    "walk": lambda draws, n: draws.normal(size=n).cumsum(),
    "ties": lambda draws, n: draws.integers(0, 3, n).astype(float),
    "cycle": lambda draws, n: np.arange(n) % 3.0,
    "constant": lambda draws, n: np.full(n, 7.0),
    "sparse": lambda draws, n: np.where(draws.random(n) < 0.97, 0, draws.random(n)),
    "rounded": lambda draws, n: np.round(np.sin(np.arange(n) / 5), 1),
    "sine": lambda draws, n: np.sin(np.arange(n) * np.pi / 32) + draws.normal(0, 1e-4, n),
    "chaos": lambda draws, n: datasets.lorenz(n, seed=int(draws.integers(9))),
    "offset": lambda draws, n: 1e9 + draws.normal(size=n),
    "spike": lambda draws, n: draws.normal(size=n) + 1e12 * (np.arange(n) == draws.integers(n)),
    "wild": lambda draws, n: draws.normal(size=n) * 10.0 ** draws.integers(-300, 300, n),
}
SCALES = [1.0, 1.0, 1.0, 1e-300, 1e-160, 1e-45, 1e45, 1e160, 1e300]
seeds = st.integers(0, 2**32 - 1)


@st.composite
def series(draw, least=1, most=2500, shapes=tuple(SHAPES), scales=SCALES, gaps=True):
    draws = np.random.default_rng(draw(seeds))
    n = draw(st.integers(least, least + 70) | st.integers(max(least, most // 3), most))
    y = SHAPES[draw(st.sampled_from(shapes))](draws, n)
    with np.errstate(over="ignore"):
        y = np.clip(y * draw(st.sampled_from(scales)), -1e300, 1e300)
    if gaps:
        y[draws.random(n) < draw(st.sampled_from([0, 0, 0.002, 0.05]))] = np.nan
    return y


def bare(y):
    """One series with no dates and no X, as the kernels take it."""
    return Panel(np.asarray(y, float), np.empty((0, len(y))))
