"""The members that Auto blends, each under the name that its summary shows."""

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
from tsfast.methods.auto import tuning
from tsfast.methods.auto.intermittent import intermittency
from tsfast.methods.auto.seasonal_ar import SeasonalAR
from tsfast.methods.auto.seasons import Seasons
from tsfast.methods.naive import NaiveFit
from tsfast.methods.radial.fit import RadialFit
from tsfast.methods.smoothing import SmoothingEnsemble

# These give quantiles themselves, and come first in every table. The rest are the local members,
# which give a point forecast and take their quantiles from past errors.
QUANTILE_MEMBERS = ["pretrained net", "recent values", "regression"]
NET, RECENT, REGRESSION = range(len(QUANTILE_MEMBERS))
NONLINEAR = "RadialNet"


@dataclass(frozen=True)
class Member:
    """A local member, fitted to each series of a panel.

    `prior` is its weight before any error is seen. `parameters` is about how many it has fitted to
    the rows that it is scored on. Both have shape (n_series,).
    """

    fit: Fit
    prior: Floats
    parameters: Floats


class _RadialDefaults:
    """The settings of `RadialNet()`, which lies in a layer that methods cannot import."""

    __method__ = RadialFit
    memory = AUTO
    width = AUTO
    ridge = AUTO
    denoise = AUTO
    transform = AUTO
    window = None


def learned_rows(seasons: Seasons) -> int:
    """Return how many of the latest rows the default members learn from."""
    return max(tuning.LEARNED_ROWS, int(tuning.LEARNED_CYCLES * seasons.periods.max()))


def smooth_parameters(seasons: Seasons) -> Floats:
    """Return about how many parameters the smooth seasons of each series have taken up."""
    return np.where(seasons.has_smooth, tuning.SMOOTH_SEASON_PARAMETERS, 0.0)


def default_members(smoothed: Panel, seasons: Seasons) -> dict[str, Member]:
    """Fit the local members that every series has, to a prepared panel with no smooth seasons."""
    rows = learned_rows(seasons)
    periods = seasons.slot_periods
    short = periods[:, 0]
    lengths = seasons.lengths
    harmonics = smooth_parameters(seasons)

    def windowed(learn: Callable[[Panel], Fit]) -> Fit:
        return Windowed(learn(smoothed.last(rows)), rows)

    smoothing = Member(
        windowed(lambda data: SmoothingEnsemble.of(data, short.astype(np.int64))),
        prior=np.ones(smoothed.count),
        parameters=tuning.SMOOTHING_PARAMETERS + tuning.PARAMETERS_PER_SLOT * short + harmonics,
    )
    ar_terms = np.minimum(lengths / tuning.AR_ROWS_PER_TERM, tuning.AR_MOST_TERMS)
    autoregression = Member(
        windowed(lambda data: SeasonalAR.of(data, periods)),
        prior=tuning.AR_PRIOR * lengths / (lengths + tuning.AR_HALF_PRIOR_ROWS),
        parameters=1 + ar_terms + tuning.PARAMETERS_PER_SLOT * periods.max(axis=1) + harmonics,
    )
    naive = Member(NaiveFit(1), np.full(smoothed.count, tuning.NAIVE_PRIOR), harmonics)
    return {"smoothing": smoothing, "seasonal AR": autoregression, "naive": naive}


def is_nonlinear(data: Panel, seasons: Seasons) -> Flags:
    """Flag the series on which `RadialNet` is worth its time, which outweighs all the rest.

    Those are the series in which nearest neighbours clearly beat a linear model, and those that
    swing smoothly to no calendar. Intermittent demand is never one.
    """
    periods = seasons.slot_periods
    probed_periods = np.minimum(periods, [[tuning.PROBE_LONGEST_PERIOD, 0]])
    error_ratio, seasonal_share, innovation_share = nonlinearity(data, probed_periods).T
    trust = np.interp(seasons.lengths, tuning.PROBE_TRUST_RAMP, [tuning.LEAST_PROBE_TRUST, 1])

    is_seasonal = seasons.imposed & (seasonal_share > tuning.SEASONAL_VARIANCE_SHARE)
    limits = np.where(
        is_seasonal, tuning.SEASONAL_NONLINEAR_ERROR_RATIO, tuning.NONLINEAR_ERROR_RATIO
    )
    has_week = seasons.imposed & (periods[:, 1] >= tuning.FEWEST_DAYS_A_WEEK * periods[:, 0])
    limits[has_week] *= tuning.TWO_SEASON_FACTOR
    neighbours_win = error_ratio < limits * trust

    is_smooth = innovation_share < tuning.SMOOTH_INNOVATION_SHARE * trust**2
    is_free_cycle = is_smooth & ~seasons.imposed & (seasons.long == 0)
    return (intermittency(data) == 0) & (neighbours_win | is_free_cycle)


def specialists(data: Panel, seasons: Seasons) -> dict[str, Member]:
    """Fit, to one series as it was given, the members that are too slow to try on every series."""
    with suppress(ValueError):  # gaps can leave one too little to learn from
        if len(data.x) <= tuning.MOST_NONLINEAR_COLUMNS and is_nonlinear(data, seasons)[0]:
            fit = choose(_RadialDefaults(), data)
            return {NONLINEAR: Member(fit, prior=np.zeros(1), parameters=np.zeros(1))}
    return {}
