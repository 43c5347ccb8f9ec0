"""The models that Auto tries on a long series, each under the name that its summary shows."""

from typing import Any, ClassVar

import numpy as np

from tsfast._checks import Floats
from tsfast.models.analog import Analog
from tsfast.models.base import Model
from tsfast.models.bayesian import BayesianDLS
from tsfast.models.naive import Naive
from tsfast.models.smoothing import Smoothing

_SMOOTHED_ROWS = 3000
_ANALOG_ROWS = 20_000
_MOST_LAGS = 24
_WIDE_RANGE = 30


class FixedAnalog(Analog):
    """Makes no search, so that fitting costs nothing."""

    _effort: ClassVar[float] = 0.0

    def _refuse_unsuited(self, y: Floats, first_row: int) -> None:
        """Its transform was chosen for it, so it has to outlast any values."""


def _fixed(transform: str | None, **settings: Any) -> Analog:
    return FixedAnalog(**{"k": 5, "window": _ANALOG_ROWS, "transform": transform, **settings})


class RootDLS(BayesianDLS):
    def _refuse_unsuited(self, y: Floats, first_row: int) -> None:
        """As for FixedAnalog."""


def regulars(seasons: list[int], length: int) -> dict[str, Model]:
    season = max(_learnable(seasons, length), default=min(seasons, default=1))
    return {
        "naive": Naive(),
        **{f"naive, season {each}": Naive(season=each) for each in seasons},
        "smoothing": Smoothing(season=season, window=max(_SMOOTHED_ROWS, 10 * season)),
        "BayesianDLS": BayesianDLS(seasons=seasons),
    }


def _learnable(seasons: list[int], length: int) -> list[int]:
    return [season for season in seasons if 8 * season <= length]


def hedges(y: Floats, seasons: list[int], transform: str | None) -> dict[str, Model]:
    """On a wide range, a small error in logs is a large one at the peaks. Roots err less there."""
    if transform != "log" or np.nanmax(y) / _WIDE_RANGE < np.nanmin(y):
        return {}
    return {"BayesianDLS, on roots": RootDLS(seasons=seasons, transform="sqrt")}


def similar_seasons(seasons: list[int], length: int, transform: str | None) -> dict[str, Model]:
    """What followed the earlier seasons that were most like the last one."""
    if not (learnable := _learnable(seasons, length)):
        return {}
    delay = -(-learnable[0] // _MOST_LAGS)
    shape = {"dim": learnable[0] // delay, "delay": delay, "strategy": "direct"}
    return {
        "similar seasons": _fixed(transform, **shape),
        "similar seasons, by change": _fixed(transform, **shape, difference=True),
    }


def scouts(transform: str | None) -> list[Analog]:
    """Quick looks for structure that no linear model has, before `Analog()` is paid for."""
    return [
        _fixed(transform, dim=3, k=4),
        _fixed(transform, dim=8, k=24, local="linear"),
        _fixed(transform, dim=4, delay=6, k=16, local="linear"),
    ]
