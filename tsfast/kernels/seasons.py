"""Finds seasons of fixed phase in the values alone."""

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.kernels.native import core
from tsfast.kernels.parallel import run

_LONGEST = 2100  # a week of five-minute steps fits
_SEARCHED_ROWS = 10_000


def seasons_of_each(values: Floats, starts: Ints, ends: Ints) -> Ints:
    """Return two seasons for each series, the strongest first, or 0 for none.

    A season has to have come round three times.
    """
    seasons = np.empty((len(ends), 2), dtype=np.int64)
    starts = np.maximum(starts, ends - _SEARCHED_ROWS)
    seconds = 2e-10 * float(np.mean((ends - starts) ** 2.0)) if len(ends) else 0
    run(
        lambda part, _: core.seasons_find(
            values, starts[part], ends[part], _LONGEST, seasons[part]
        ),
        len(ends),
        seconds,
    )
    return seasons


def find_seasons(y: Floats) -> list[int]:
    """Return one series' seasons in ascending order, of which there are at most two."""
    start, end = np.array([[0], [len(y)]], dtype=np.int64)
    return sorted(set(seasons_of_each(y, start, end)[0].tolist()) - {0})
