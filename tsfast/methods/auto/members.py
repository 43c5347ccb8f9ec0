"""The fits that Auto blends with its net, each under the name that its summary shows."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from tsfast._protocol import Fit
from tsfast.base.checks import AUTO, Flags, Floats
from tsfast.compose.choosing import choose
from tsfast.compose.wrappers import Windowed
from tsfast.data.panel import Panel
from tsfast.kernels.ordinary import nonlinearity
from tsfast.methods.auto.seasonal_ar import SeasonalAR
from tsfast.methods.auto.seasons import Seasons
from tsfast.methods.auto.sparse import sparseness
from tsfast.methods.naive import NaiveFit
from tsfast.methods.radial.fit import RadialFit
from tsfast.methods.smoothing import SmoothingEnsemble

NONLINEAR = "RadialNet"
LEARNED_ROWS = 4000  # or ten of the longest season
_NONLINEAR, _NONLINEAR_IF_SEASONAL, _SEASONAL = 0.9, 0.5, 0.3
# The probe's linear model knows one season. With two, as in hourly data, the other members do far
# better than it does, so the neighbours have to win by more.
_LIMIT_WITH_TWO_SEASONS = 0.55
_MOST_NONLINEAR_COLUMNS = 60  # among more, no window is near another
_SMOOTH = 0.05
_ROWS_FOR_TRUST = 100, 300  # on fewer, neighbours often win the probe by chance


@dataclass(frozen=True)
class Member:
    """By series: its weight before any error is seen, and the parameters that flatter it."""

    fit: Fit
    prior: Floats
    parameters: Floats


class _RadialDefaults:
    """The settings of `RadialNet()`, which lies in a layer that methods cannot import."""

    __method__ = RadialFit
    memory = width = ridge = denoise = transform = AUTO
    window = None


def learned_rows(seasons: Seasons) -> int:
    return max(LEARNED_ROWS, int(10 * seasons.both.max()))


def smooth_parameters(seasons: Seasons) -> Floats:
    """Return, by series, about how many parameters the smooth seasons have taken up."""
    return np.where(seasons.has_smooth, 4.0, 0.0)


def default_members(smoothed: Panel, seasons: Seasons) -> dict[str, Member]:
    """Of a panel that has been prepared, and has lost its smooth seasons."""
    rows, whole, ones = learned_rows(seasons), seasons.whole, np.ones(smoothed.count)

    def windowed(learn: Callable[[Panel], Fit]) -> Fit:
        return Windowed(learn(smoothed.last(rows)), rows)

    smooth = smooth_parameters(seasons)
    smoothing = windowed(lambda data: SmoothingEnsemble.of(data, whole[:, 0].astype(np.int64)))
    linear = windowed(lambda data: SeasonalAR.of(data, whole))
    terms = np.minimum(seasons.lengths / 7, 20)
    return {
        "smoothing": Member(smoothing, ones, 2 + 0.7 * whole[:, 0] + smooth),
        "seasonal AR": Member(
            linear,
            3 * seasons.lengths / (seasons.lengths + 600),
            1 + terms + 0.7 * whole.max(axis=1) + smooth,
        ),
        "naive": Member(NaiveFit(1), 0.05 * ones, smooth),
    }


def is_nonlinear(data: Panel, seasons: Seasons) -> Flags:
    """Whether `RadialNet()` is worth its time, which outweighs all the rest. Neighbours also gain
    a little wherever a season changes its shape, so there it takes more. Smooth swings that
    keep to no calendar count too."""
    ratios, seasonal, news = nonlinearity(data, np.minimum(seasons.whole, [[500, 0]])).T
    limits = np.where(seasons.imposed & (seasonal > _SEASONAL), _NONLINEAR_IF_SEASONAL, _NONLINEAR)
    limits[seasons.imposed & (seasons.whole[:, 1] > 0)] *= _LIMIT_WITH_TWO_SEASONS
    trust = np.interp(seasons.lengths, _ROWS_FOR_TRUST, [0.5, 1])
    cycles = (news < _SMOOTH * trust**2) & ~seasons.imposed & (seasons.long == 0)
    return (sparseness(data) == 0) & ((ratios < limits * trust) | cycles)


def specialists(data: Panel, seasons: Seasons) -> dict[str, Member]:
    """Return, for one series as it was given, the members that are too slow to try on all."""
    with suppress(ValueError):  # gaps can leave one too little to learn from
        if len(data.x) <= _MOST_NONLINEAR_COLUMNS and is_nonlinear(data, seasons)[0]:
            return {NONLINEAR: Member(choose(_RadialDefaults(), data), np.zeros(1), np.zeros(1))}
    return {}
