"""What the net is told of each series' seasons, and its training across the series of a panel."""

from dataclasses import dataclass, replace

import numpy as np

from tsfast._records import record
from tsfast.base.checks import Floats
from tsfast.base.specs import QuantileNet
from tsfast.data.calendar import YEAR, Calendar
from tsfast.data.panel import Panel
from tsfast.methods.auto import tuning
from tsfast.methods.auto.net import floors_of, shipped
from tsfast.methods.auto.pooling import trained_on
from tsfast.methods.auto.preparation import Preparation
from tsfast.methods.auto.seasons import Seasons

_DAYS_TO_END_OF_DAY_ZERO = 4  # 1 January 1970 was a Thursday, the fourth day of its week
_UNDER_A_YEAR = 300  # days, so that the rows of a year over this are more than those of a day


def _clock(calendar: Calendar | None) -> tuple[float, float]:
    """Return the period and the first row's phase of the clock that a pooled net can learn.

    Both are in rows. The clock is the year, or the week for steps under a day. With none, both
    are 0.
    """
    if calendar is None or calendar.rows_a_year < 2:
        return 0, 0
    year = calendar.rows_a_year
    if year <= YEAR:
        return year, calendar.days(1)[0] % YEAR / YEAR * year
    week = year * 7 / YEAR
    days = calendar.days(min(len(calendar.ticks), int(year / _UNDER_A_YEAR)))
    end_of_first_day = (days[0] + _DAYS_TO_END_OF_DAY_ZERO) % 7 / 7 * week
    rows_of_first_day = np.count_nonzero(days == days[0])
    return week, (end_of_first_day - rows_of_first_day) % week


def periods_of(data: Panel, seasons: Seasons, knows_clock: bool) -> Floats:
    """Return each series' short and long season, and its clock's period and phase, for the net."""
    clocks = [_clock(calendar) if knows_clock else (0.0, 0.0) for _, calendar in data.calendars()]
    return np.hstack([seasons.periods, np.array(clocks)[data.group_numbers]])


def sample_of(data: Panel) -> Panel | None:
    """Draw whole series to train on, from a fixed seed. Return None if none is usable."""
    is_usable = (data.counted(np.isinf(data.y)) == 0) & (data.counted(~np.isnan(data.y)) > 1)
    if not is_usable.any():
        return None
    drawn = np.random.default_rng(0).permutation(np.flatnonzero(is_usable))
    count = np.count_nonzero(np.cumsum(data.lengths[drawn]) <= tuning.POOLED_MOST_VALUES) + 1
    return replace(data, x=data.x[:0]).take(np.sort(drawn[:count]))


@record("trained-net")
@dataclass(frozen=True)
class TrainedNet:
    """A net that may have been trained further on a panel.

    If it `knows_clock`, it has learned the year or the week itself, so the smooth seasons are left
    in the series that it sees.
    """

    net: QuantileNet
    knows_clock: bool

    @staticmethod
    def of(prepared: Preparation, seasons: Seasons) -> "TrainedNet":
        """Train the shipped net further on the prepared series."""
        clean = prepared.clean
        clocks = periods_of(clean, seasons, knows_clock=True)[:, 2]
        has_come_round = (clocks > 0) & (clean.lengths >= tuning.CYCLES_FOR_CLOCK * clocks)
        knows_clock = bool(has_come_round.any())
        data = clean if knows_clock else prepared.smoothed
        data = replace(data, y=data.y - floors_of(clean).repeat(data.lengths))
        periods = periods_of(clean, seasons, knows_clock)
        return TrainedNet(trained_on(shipped(), data, periods), knows_clock)
