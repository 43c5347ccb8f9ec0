"""The fits that Auto tries on a long series, each under the name that its summary shows."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from tsfast._checks import Floats
from tsfast._protocol import Fit
from tsfast.compose.choosing import choose
from tsfast.compose.wrappers import Windowed
from tsfast.data.panel import Panel
from tsfast.methods.analog.fit import AnalogFit
from tsfast.methods.analog.search import AnalogChoices
from tsfast.methods.smoothing import SmoothingEnsemble
from tsfast.models.bayesian import BayesianDLS
from tsfast.models.naive import Naive

Candidate = Callable[[Panel], Fit]

_SMOOTHED_ROWS = 3000
_ANALOG_ROWS = 20_000
_MOST_LAGS = 24
_WIDE_RANGE = 30


def _fixed_analog(transform: str | None, **settings: Any) -> Candidate:
    """Makes no search, so that fitting costs nothing."""
    choices = AnalogChoices(transform=transform, **settings)
    return lambda data: Windowed(
        AnalogFit.of(data.last(_ANALOG_ROWS), choices, _ANALOG_ROWS), _ANALOG_ROWS
    )


def _smoothing(season: int) -> Candidate:
    rows = max(_SMOOTHED_ROWS, 10 * season)
    return lambda data: Windowed(
        SmoothingEnsemble.of(data.last(rows), np.array([season], dtype=np.int64)), rows
    )


def _learnable(seasons: list[int], length: int) -> list[int]:
    return [season for season in seasons if 8 * season <= length]


def default_candidates(seasons: list[int], length: int) -> dict[str, Candidate]:
    return {
        "naive": partial(choose, Naive()),
        **{f"naive, season {each}": partial(choose, Naive(season=each)) for each in seasons},
        "smoothing": _smoothing(max(_learnable(seasons, length), default=min(seasons, default=1))),
        "BayesianDLS": partial(choose, BayesianDLS(seasons=seasons)),
    }


def sqrt_candidates(y: Floats, seasons: list[int], transform: str | None) -> dict[str, Candidate]:
    """On a wide range, a small error in logs is a large one at the peaks. Roots err less there."""
    if transform != "log" or np.nanmax(y) / _WIDE_RANGE < np.nanmin(y):
        return {}
    return {
        "BayesianDLS, on roots": partial(choose, BayesianDLS(seasons=seasons, transform="sqrt"))
    }


def similar_seasons(seasons: list[int], length: int, transform: str | None) -> dict[str, Candidate]:
    """What followed the earlier seasons that were most like the last one."""
    if not (learnable := _learnable(seasons, length)):
        return {}
    delay = -(-learnable[0] // _MOST_LAGS)
    shape = {"dim": learnable[0] // delay, "delay": delay, "strategy": "direct"}
    return {
        "similar seasons": _fixed_analog(transform, **shape),
        "similar seasons, by change": _fixed_analog(transform, **shape, difference=True),
    }


def nonlinearity_probes(transform: str | None) -> list[Candidate]:
    """Quick looks for structure that no linear model has, before `Analog()` is paid for."""
    return [
        _fixed_analog(transform, dim=3, k=4),
        _fixed_analog(transform, dim=8, k=24, local="linear"),
        _fixed_analog(transform, dim=4, delay=6, k=16, local="linear"),
    ]
