"""What the net is told of each series' seasons, and its training across the series of a panel."""

from dataclasses import dataclass, replace

import numpy as np

from tsfast._records import record
from tsfast.base.checks import Floats
from tsfast.base.specs import QuantileNet
from tsfast.data.calendar import YEAR, Calendar
from tsfast.data.panel import Panel
from tsfast.methods.auto.net import floors_of, shipped
from tsfast.methods.auto.pooling import trained_on
from tsfast.methods.auto.preparation import Preparation
from tsfast.methods.auto.seasons import Seasons

_MOST_VALUES = 2_000_000
_ROUNDS_FOR_CLOCK = 1.8


def _clock(calendar: Calendar | None) -> tuple[float, float]:
    """The rows of a year, or of a week for steps under a day, and how many had passed at first."""
    if calendar is None or (year := calendar.rows_a_year) < 2:
        return 0, 0
    if year <= YEAR:
        return year, calendar.days(1)[0] % YEAR / YEAR * year
    days, week = calendar.days(min(len(calendar.ticks), int(year / 300))), year * 7 / YEAR
    return week, ((days[0] + 4) % 7 / 7 * week - np.count_nonzero(days == days[0])) % week


def periods_of(data: Panel, seasons: Seasons, knows_clock: bool) -> Floats:
    """By series, as csrc/pretrained/quantile_net.h describes them."""
    clocks = np.array([_clock(own) if knows_clock else (0.0, 0.0) for _, own in data.calendars()])
    return np.hstack([seasons.both, clocks[data.group_numbers]])


def sample_of(data: Panel) -> Panel | None:
    """Whole series, drawn from a fixed seed, which bound the memory that training takes."""
    usable = (data.counted(np.isinf(data.y)) == 0) & (data.counted(~np.isnan(data.y)) > 1)
    drawn = np.random.default_rng(0).permutation(np.flatnonzero(usable))
    count = np.count_nonzero(np.cumsum(data.lengths[drawn]) <= _MOST_VALUES) + 1
    return replace(data, x=data.x[:0]).take(np.sort(drawn[:count])) if len(drawn) else None


@record("trained-net")
@dataclass(frozen=True)
class TrainedNet:
    """One that `knows_clock` has learned the year or the week, and sees the smooth seasons too."""

    net: QuantileNet
    knows_clock: bool

    @staticmethod
    def of(prepared: Preparation, seasons: Seasons) -> "TrainedNet":
        clean = prepared.clean
        cycles = periods_of(clean, seasons, True)[:, 2]
        knows_clock = bool(((cycles > 0) & (clean.lengths >= _ROUNDS_FOR_CLOCK * cycles)).any())
        data = clean if knows_clock else prepared.smoothed
        data = replace(data, y=data.y - floors_of(clean).repeat(data.lengths))
        periods = periods_of(clean, seasons, knows_clock)
        return TrainedNet(trained_on(shipped(), data, periods), knows_clock)
