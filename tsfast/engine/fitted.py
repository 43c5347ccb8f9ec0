"""A fit with the data that it goes on from. A public model holds one, and swaps it whole."""

import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from tsfast._protocol import Fit, Needs, Settings, needs_of
from tsfast._records import record
from tsfast.base import checks as check
from tsfast.base.checks import Floats, Ints
from tsfast.compose.choosing import choose
from tsfast.data.column_checks import check_later_columns, check_training_columns
from tsfast.data.inputs import extended
from tsfast.data.notices import holding_notices
from tsfast.data.panel import Panel
from tsfast.data.room import Room
from tsfast.data.slots import Slots
from tsfast.distributions.calibration import Calibration, calibrate
from tsfast.distributions.holdout import MAX_STEPS, SPARE_ORIGINS, stride_for
from tsfast.engine.renewal import MOST_VALUES_REFITTED, Renewal
from tsfast.methods.seasons import follows_calendar

_ROWS_AN_ADVANCE = 1024


def _refuse_unsuited(needs: Needs, y: Floats, first_row: int) -> None:
    check.refuse_huge("y", y, first_row)
    if needs.domain is not None:
        needs.domain.refuse_others(y, first_row)


@record("fitted")
@dataclass(frozen=True)
class Fitted:
    """`data` holds the caller's rows. With a `slot_origin`, the fit works on the calendar's slots,
    and counts its rows from that one. It learned from its rows [trained_from, trained_to).

    Once old rows have been let go, `was_negative` and `settled` keep what they showed. `x_ranges`
    holds the training low and high of each column that the fit uses; format 2 kept none. A fit
    that keeps up with its updates has a `renewal` from the first of them on.
    """

    needs: Needs
    data: Panel
    fit: Fit
    trained_from: int
    trained_to: int
    slot_origin: int | None = None
    was_negative: bool = False
    settled: Calibration | None = None
    x_ranges: Floats | None = None
    renewal: Renewal | None = None

    @staticmethod
    def of(settings: Settings, series: Panel, checks_columns: bool = True) -> "Fitted":
        """Fit the settings to a series, or to a batch whose columns the caller has checked."""
        needs = needs_of(settings)
        data = series.last(needs.window)
        _refuse_unsuited(needs, data.y, data.first_row)
        working, slot_origin = data, None
        if series.calendar and data.calendar and follows_calendar(needs, series):
            slots = Slots.of(data.calendar)
            working, slot_origin = slots.series(data), slots.first - data.first_row
        # The error for too few values then says that it is the window which lacks them.
        fit = choose(settings, series if slot_origin is None else working)
        first, end = working.last(needs.window).first_row, working.first_row + len(working.y)
        x_ranges = None
        if needs.takes_x and len(data.x) and checks_columns:
            x_ranges = check_training_columns(data)
        kept = data if data is series else copy.deepcopy(data)
        return Fitted(needs, kept, fit, first, end, slot_origin, x_ranges=x_ranges)

    def check_columns(self, x: Floats, row_name: str) -> None:
        """Give notice of later values of the columns that the fit has nothing to go on for."""
        if self.needs.takes_x and x.size:
            ranges = self.x_ranges
            if ranges is None:
                ranges = np.array([bound.reduce(self.data.x, 1) for bound in (np.fmin, np.fmax)])
            check_later_columns(self.data, ranges, x, row_name)

    @cached_property
    def slots(self) -> Slots | None:
        calendar = self.data.calendar
        return None if self.slot_origin is None or calendar is None else Slots.of(calendar)

    @cached_property
    def working(self) -> Panel:
        """The data as the fit counts it."""
        data = self.data
        if self.slots is not None and self.slot_origin is not None:
            data = replace(self.slots.series(data), first_row=self.slots.first - self.slot_origin)
        return data if self.needs.takes_x else replace(data, x=data.x[:0])

    @property
    def calibration(self) -> Calibration:
        """Worked out when first needed, so that a point forecast pays nothing for it."""
        if self.settled is not None:
            return self.settled
        if (key := ("calibration", self.trained_from, self.trained_to)) not in self.fit.memo:
            training, first = self.working, self.working.first_row
            if training.count == 1 and first <= self.trained_from:
                training = training.rows(self.trained_from - first, self.trained_to - first)
            self.fit.memo[key] = calibrate(self.fit.erring, training, self.needs.least)
        return self.fit.memo[key]

    @cached_property
    def memo(self) -> dict[str, Any]:
        """What holds for these data and any that continue them. It is not saved."""
        return {}

    def chosen(self) -> dict[str, Any]:
        return self.fit.chosen()

    def outliers(self) -> Ints:
        """As the caller's rows."""
        found = self.fit.outliers(self.working)
        return self.data.first_row + (
            found if self.slots is None else self.slots.ends[1:].searchsorted(found + 1)
        )

    def lowest(self, origins: Ints) -> Floats:
        """By origin: 0 where a series is not to be forecast below it, and else minus infinity."""
        data = self.working
        if not self.fit.traits.keeps_sign or self.was_negative:
            return np.full(len(origins), -np.inf)
        negative = (data.offsets[:-1] + data.nth(data.y < 0))[data.series_of(origins)]
        return np.where(origins > negative, -np.inf, 0.0)

    def part(self, settings: Settings, fit: Fit) -> Self:
        """For a fit within this one, on the same data."""
        return replace(
            self, needs=replace(needs_of(settings), domain=self.needs.domain), fit=fit, settled=None
        )

    def continued(self, series: Panel) -> Self:
        """With a series that begins with the one that it has."""
        known = len(self.data.y)
        _refuse_unsuited(self.needs, series.y[known:], series.first_row + known)
        self.check_columns(series.x[:, known:][:, ~np.isnan(series.y[known:])], "new row")
        later = replace(self, data=series)
        later.memo.update(self.memo)
        return later

    def renewal_rows(self, settings: Settings, series: Panel, origins: Ints) -> Ints:
        """Return, for ascending origins in a series that begins with the one that it has, how many
        rows the fit learns from that forecasts there. It is 0 where that fit is this one."""
        if self.fit.settings_to_renew(settings) is None:
            return np.zeros_like(origins)
        rows = self._renewal.fit_rows(series, origins)
        return np.where(series.first_row + rows > self._renewal.last_fit, rows, 0)

    @property
    def _renewal(self) -> Renewal:
        return self.renewal or Renewal.starting(self.data, self.chosen()["seasons"])

    def renewed(self, settings: Settings, series: Panel, rows: int) -> "Fitted":
        """Return a fresh fit to the first rows of a series, which holds all of that series."""
        # Only a series that is mostly gaps is searched from its start.
        oldest = max(rows - 2 * MOST_VALUES_REFITTED, 0)
        if np.count_nonzero(~np.isnan(series.y[oldest:rows])) < MOST_VALUES_REFITTED:
            oldest = 0
        seen = oldest + np.flatnonzero(~np.isnan(series.y[oldest:rows]))[-MOST_VALUES_REFITTED:]
        first = int(seen[0]) if len(seen) == MOST_VALUES_REFITTED else 0
        training = series.rows(first, int(seen[-1]) + 1)
        with holding_notices([]):  # which were given when the rows came
            fresh = Fitted.of(self.fit.settings_to_renew(settings), training)
        renewal = replace(self._renewal, last_fit=series.first_row + rows)
        return replace(fresh, needs=self.needs, data=series, renewal=renewal)

    def updated(self, y: Any, x: Any, settings: Settings | None = None) -> "Fitted":
        """Return it with more rows. Given `settings`, a fit that keeps up is renewed when due."""
        later = self.continued(extended(self.data, y, x, self.memo.setdefault("room", Room())))
        if settings is not None and self.fit.settings_to_renew(settings) is not None:
            if rows := int(self.renewal_rows(settings, later.data, later.data.offsets[1:])[0]):
                later = self.renewed(settings, later.data, rows)
                later.memo["room"] = self.memo["room"]
            elif later.renewal is None:
                memo = later.memo
                later = replace(later, renewal=self._renewal)
                later.memo.update(memo)
        due = len(later.data.y) // _ROWS_AN_ADVANCE > len(self.data.y) // _ROWS_AN_ADVANCE
        return (later.advanced() if due else later).trimmed()

    def _oldest_origin(self, working: Panel) -> int:
        """The position of the first whose error can count, or at which a holdout fit learns."""
        memory = self.fit.traits.memory
        stride = int(stride_for(self.trained_to - self.trained_from, memory))
        oldest = working.first_row + len(working.y) - MAX_STEPS - memory * stride
        if oldest < self.trained_to:
            oldest = min(oldest, self.trained_to - (memory + SPARE_ORIGINS) * stride)
        return oldest - working.first_row

    def recent(self) -> Self:
        """With only the rows that a forecast from the end and its errors read, so that a step
        costs the same however long the series is. Nothing is to be learned from it."""
        data, count = self.data, self.memo.get("recent rows", 2048)
        while data.count == 1 and 1.5 * count < len(data.y):
            found = replace(self, data=data.last(count))
            oldest = self._oldest_origin(found.working)
            if oldest > 0 and self.fit.first_needed(found.working, oldest) > 1:
                if not self._negative_before(len(data.y) - count):
                    return found
                return replace(found, was_negative=True)
            count = self.memo["recent rows"] = count + count // 4
        return self

    def _negative_before(self, end: int) -> bool:
        checked, found = self.memo.get("negative", (0, False))
        found = found or bool((self.data.y[checked:end] < 0).any())
        self.memo["negative"] = max(checked, end), found
        return found

    def advanced(self) -> Self:
        """Moves the state of a fit that has one on, past the rows that no error will need."""
        working = self.recent().working
        if working.first_row + (oldest := self._oldest_origin(working)) < self.trained_to:
            return self
        if (fit := self.fit.advanced(working, oldest)) is self.fit:
            return self
        later = replace(self, fit=fit, settled=self.calibration)
        later.memo.update({key: each for key, each in self.memo.items() if key != "recent rows"})
        return later

    def revised(self, series: Panel) -> Self:
        """The same parameters, with another series whose rows are counted alike."""
        data = series.rows(self.data.first_row)
        _refuse_unsuited(self.needs, data.y, data.first_row)
        return replace(self, data=data, fit=copy.deepcopy(self.fit))

    def trimmed(self) -> Self:
        """Lets go of the rows that neither a forecast nor its errors will need again, once they
        are half of all."""
        traits, data = self.fit.traits, self.data
        if traits.window is None or len(data.y) < 2 * (traits.window + traits.memory + MAX_STEPS):
            return self
        working, calibration = self.working, self.calibration
        oldest = len(working.y) - MAX_STEPS - traits.memory * int(calibration.grid.stride[0])
        if working.first_row + oldest < self.trained_to:
            return self
        first = working.last_run(oldest, max(traits.window, traits.history or 0))
        if self.slots is not None:
            first = int(self.slots.ends.searchsorted(first, side="right")) - 1
        if 2 * first < len(data.y):
            return self
        negative = self.was_negative or bool((data.y[:first] < 0).any())
        return replace(
            self, data=copy.deepcopy(data.rows(first)), was_negative=negative, settled=calibration
        )

    def in_sample(self, count: int) -> Floats:
        """One-step forecasts of the last `count` rows, by parameters that have seen them."""
        data, found = self.working, np.full(count, np.nan)
        enough = int(data.nth(~np.isnan(data.y), self.needs.least - 1)[0]) + 1
        origins = np.arange(max(len(data.y) - count + 1, enough), len(data.y), dtype=np.int64)
        if len(origins):
            forecasts = self.fit.forecast(data, origins, 1)[:, 0]
            found[count - len(origins) :] = np.maximum(forecasts, self.lowest(origins))
        return found
