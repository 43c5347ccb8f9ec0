"""Gives a fit that takes explanatory series those of the holidays too."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tsfast._checks import Floats, Ints
from tsfast._protocol import Fit, Predictive
from tsfast.compose.wrappers import Wrapper
from tsfast.data.holidays import Holidays, as_columns
from tsfast.data.notices import notify
from tsfast.data.panel import Panel


def usable(holidays: Holidays | None, data: Panel) -> Holidays | None:
    if holidays is not None and not any(own and own.rows_a_year for _, own in data.calendars()):
        notify("the series has no dates at a steady step, so holidays is not used")
        return None
    return holidays


def with_holidays(holidays: Holidays, data: Panel, count: int) -> Panel:
    """For one series, and at least `count` rows."""
    assert data.calendar is not None
    count = max(count, data.x.shape[1])
    x = np.hstack([data.x, np.full((len(data.x), count - data.x.shape[1]), np.nan)])
    return replace(data, x=np.vstack([x, as_columns(holidays, data.calendar, count)]))


@dataclass(frozen=True)
class OnHolidays(Wrapper):
    kind = "on-holidays"
    holidays: Holidays

    @staticmethod
    def of(holidays: Holidays | None, data: Panel, learn: Callable[[Panel], Fit]) -> Fit:
        if (holidays := usable(holidays, data)) is None:
            return learn(data)
        return OnHolidays(learn(with_holidays(holidays, data, len(data.y))), holidays)

    def refit(self, data: Panel) -> Self:
        return super().refit(with_holidays(self.holidays, data, len(data.y)))

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        return self.fit.forecast(
            with_holidays(self.holidays, data, int(origins[-1]) + h), origins, h
        )

    def predictive(self, data: Panel, origins: Ints, h: int) -> Predictive | None:
        return self.fit.predictive(
            with_holidays(self.holidays, data, int(origins[-1]) + h), origins, h
        )
