"""Pairs a fit with the data that it goes on from. A public model holds one, and swaps it whole."""

import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from tsfast._protocol import Fit, Needs, Settings, method_of, needs_of
from tsfast._records import record
from tsfast.base import checks as check
from tsfast.base.by_series import BySeries, take
from tsfast.base.checks import Floats, Ints
from tsfast.compose.choosing import choose
from tsfast.data.append_buffer import AppendBuffer
from tsfast.data.column_checks import check_later_columns, check_training_columns
from tsfast.data.inputs import extended
from tsfast.data.notices import holding_notices
from tsfast.data.panel import Panel
from tsfast.data.slots import PanelSlots
from tsfast.distributions.calibration import Calibration, calibrate
from tsfast.distributions.holdout import MAX_STEPS, SPARE_ORIGINS, holdout_fit, stride_for
from tsfast.engine.renewal import Renewal, training_rows
from tsfast.methods.seasons import follows_calendar

# A fit's state is moved on once in so many rows, which spreads the cost over many updates.
_ROWS_AN_ADVANCE = 1024
# The search for the rows that a forecast reads starts from so many.
_FEWEST_RECENT_ROWS = 2048
# Cutting those rows out pays only if the series is so many times as long.
_LENGTH_WORTH_CUTTING = 1.5


def refuse_unsuited(needs: Needs, y: Floats, first_row: int) -> None:
    """Raise for values of one series that are too large, or outside the model's domain."""
    check.refuse_huge("y", y, first_row)
    if needs.domain is not None:
        needs.domain.refuse_others(y, first_row)


@record("fitted-series")
@dataclass(frozen=True)
class Fitted:
    """A fit of one series, or of a batch, with the caller's rows in `data`.

    trained_from, trained_to: the fit learned from its rows between these.
    slot_origin: if given, the fit works on the calendar's slots, and counts its rows from this one.
    was_negative, settled: these keep what old rows showed, once those have been let go.
    x_ranges: by series, the training lows and then the highs of the columns. Format 2 kept none.
    renewal: a fit that keeps up with its updates has one from the first of them on.
    """

    needs: Needs
    data: Panel
    fit: Fit
    trained_from: int
    trained_to: BySeries[Ints]
    slot_origin: BySeries[Ints | None] = None
    was_negative: bool = False
    settled: Calibration | None = None
    x_ranges: BySeries[Floats | None] = None
    renewal: Renewal | None = None

    @staticmethod
    def of(settings: Settings, series: Panel) -> "Fitted":
        """Fit the settings to one series."""
        needs = needs_of(settings)
        data = series.last(needs.window)
        refuse_unsuited(needs, data.y, data.first_row)
        working = data
        slot_origin = None
        if follows_calendar(needs, series):
            slots = PanelSlots.of(data)
            working = slots.laid_out(data)
            slot_origin = slots.firsts - data.first_row
        # The error for too few values then says that it is the window which lacks them.
        fit = choose(settings, series if slot_origin is None else working)
        return Fitted(
            needs,
            data if data is series else copy.deepcopy(data),
            fit,
            trained_from=working.last(needs.window).first_row,
            trained_to=working.first_row + working.lengths,
            slot_origin=slot_origin,
            x_ranges=check_training_columns(data) if needs.takes_x and len(data.x) else None,
        )

    @staticmethod
    def together(settings: Settings, data: Panel, by_slots: bool) -> "tuple[Ints, Fitted] | None":
        """Fit the series that can go in one call, and return their numbers with the fit.

        All must meet the settings' needs. `by_slots` says whether they follow their calendars.
        """
        needs = needs_of(settings)
        slots = PanelSlots.of(data) if by_slots else None
        working = data if slots is None else slots.laid_out(data)
        if not needs.takes_x:
            working = replace(working, x=working.x[:0])
        enough = np.flatnonzero(working.counted(~np.isnan(working.y)) >= needs.least)
        if not len(enough):
            return None
        chosen = method_of(settings).choose_together(settings, working.take(enough))
        if chosen is None:
            return None
        taken, fit = chosen
        members = enough[taken]
        x_ranges = None
        if needs.takes_x and len(data.x):
            x_ranges = check_training_columns(data.take(members), members)
        return members, Fitted(
            needs,
            data.take(members),
            fit,
            trained_from=0,
            trained_to=working.lengths[members],
            slot_origin=None if slots is None else slots.firsts[members],
            x_ranges=x_ranges,
        )

    def changed(self, **changes: Any) -> Self:
        """Return a copy with some fields changed, and with what it has worked out so far."""
        other = replace(self, **changes)
        other.memo.update(self.memo)
        return other

    def only(self, members: Ints) -> Self:
        """Return the fit of only these series of a batch."""
        if len(members) == self.data.count:
            return self
        return take(replace(self, settled=self.calibration), members)

    def settle(self) -> Self:
        """Return a copy with all that intervals need of the training data, to save or stack."""
        part = self.fit.calibrated_part
        cuts = self.calibration.grid.cuts(part.traits.holdouts)
        holdouts = [holdout_fit(part, lambda: self.working, cut) for cut in cuts]
        settled = replace(self.calibration, holdouts=holdouts if part.traits.learns else None)
        return replace(self, settled=settled, renewal=self.renewal or self._first_renewal())

    def check_columns(self, x: Floats, row_name: str, series: Ints) -> None:
        """Give notice of later values of the columns that the fit has nothing to go on for.

        `x` is by column and row, and `series` gives each row's.
        """
        if self.needs.takes_x and x.size:
            ranges = self.x_ranges
            if ranges is None:
                ranges = np.array([[bound.reduce(self.data.x, 1) for bound in (np.fmin, np.fmax)]])
            check_later_columns(self.data, ranges, x, series, row_name)

    @cached_property
    def slots(self) -> PanelSlots | None:
        """The map from the caller's rows to the fit's, if these differ."""
        return None if self.slot_origin is None else PanelSlots.of(self.data)

    @cached_property
    def working(self) -> Panel:
        """The data as the fit sees it: a row for each slot, and columns only if it takes them."""
        data = self.data
        if self.slots is not None and self.slot_origin is not None:
            first_row = int(self.slots.firsts[0] - self.slot_origin[0])
            data = replace(self.slots.laid_out(data), first_row=first_row)
        return data if self.needs.takes_x else replace(data, x=data.x[:0])

    @property
    def calibration(self) -> Calibration:
        """What the training data show of the noise. A point forecast pays nothing for it."""
        if self.settled is not None:
            return self.settled
        key = "calibration", self.trained_from, self.trained_to.tobytes()
        if key not in self.fit.memo:
            training = self.working
            if training.first_row <= self.trained_from:
                training = training.head(self.trained_to - training.first_row)
            if training.first_row < self.trained_from:
                training = training.rows(self.trained_from - training.first_row)
            self.fit.memo[key] = calibrate(self.fit.calibrated_part, training, self.needs.least)
        return self.fit.memo[key]

    @cached_property
    def memo(self) -> dict[str, Any]:
        """A cache of what holds for these data and any that continue them. It is not saved."""
        return {}

    def chosen(self) -> dict[str, Any]:
        """Return what the model shows as `dim_` and so on."""
        return self.fit.chosen()

    def seasons(self) -> list[list[float]]:
        """Return the lengths of the seasons that each series follows."""
        if (by_series := self.fit.seasons_by_series()) is not None:
            return by_series
        chosen = self.chosen()
        lengths = self.needs.seasons
        if "seasons" in chosen:
            lengths = chosen["seasons"]
        elif "season" in chosen:
            lengths = [chosen["season"]]
        known = [] if lengths is None or isinstance(lengths, str) else lengths
        return [[length for length in known if length > 1]] * self.data.count

    def columns(self) -> list[list[str]]:
        """Return the names of the columns that have a say in each series' forecast."""
        names = self.data.source_names
        return [
            list(dict.fromkeys(names[column] for column in np.flatnonzero(is_used)))
            for is_used in self.fit.used_columns(self.working)
        ]

    def outliers(self) -> Ints:
        """Return the caller's rows of the values that the fit discounts."""
        rows = self.fit.outliers(self.working)
        if self.slots is not None:
            rows = self.slots.ends[1:].searchsorted(rows + 1)
        return self.data.first_row + rows

    def lowest(self, origins: Ints) -> Floats:
        """Return, by origin, 0 where a series is not to be forecast below it, and else -inf."""
        data = self.working
        if not self.fit.traits.keeps_sign or self.was_negative:
            return np.full(len(origins), -np.inf)
        first_negative = (data.offsets[:-1] + data.nth(data.y < 0))[data.series_of(origins)]
        return np.where(origins > first_negative, -np.inf, 0.0)

    def part(self, settings: Settings, fit: Fit) -> Self:
        """Return a fit within this one, on the same data."""
        needs = replace(needs_of(settings), domain=self.needs.domain)
        return replace(self, needs=needs, fit=fit, settled=None)

    def continued(self, data: Panel) -> Self:
        """Return a copy with longer series, which begin with those that it has.

        The new values of a batch must be known to suit the model.
        """
        if data.count == 1:
            known = len(self.data.y)
            refuse_unsuited(self.needs, data.y[known:], data.first_row + known)
        if len(data.x):
            new_rows = data.rows_after(self.data.lengths)
            new_rows = new_rows[~np.isnan(data.y[new_rows])]
            self.check_columns(data.x[:, new_rows], "new row", data.series_of(new_rows + 1))
        return self.changed(data=data)

    def _first_renewal(self) -> Renewal | None:
        seasons = self.fit.seasons_by_series()
        return None if seasons is None else Renewal.starting(self.data, seasons)

    def schedule(self, settings: Settings) -> Renewal | None:
        """Return when the series are fitted afresh, or None if they never are."""
        if self.fit.settings_to_renew(settings) is None:
            return None
        return self.renewal or self._first_renewal()

    def renewed(self, settings: Settings, series: Panel, rows: int) -> "Fitted":
        """Return a fresh fit to the first rows of one series, which holds all of that series."""
        schedule = self.schedule(settings)
        assert schedule is not None
        with holding_notices([]):  # which were given when the rows came
            fresh = Fitted.of(self.fit.settings_to_renew(settings), training_rows(series, rows))
        renewal = replace(schedule, last_fit=np.array([series.first_row + rows]))
        return replace(fresh, needs=self.needs, data=series, renewal=renewal)

    def updated(self, y: Any, x: Any, settings: Settings | None = None) -> "Fitted":
        """Return a copy with more rows. Given `settings`, it is fitted afresh if that is due."""
        room = self.memo.setdefault("room", AppendBuffer())
        later = self.grown(extended(self.data, y, x, room), settings)
        later.memo.setdefault("room", room)
        return later

    def grown(self, series: Panel, settings: Settings | None) -> "Fitted":
        """Return a copy with one longer series, as `updated` does."""
        later = self.continued(series)
        if settings is not None and (schedule := self.schedule(settings)) is not None:
            if rows := int(schedule.due_rows(series, series.offsets[1:])[0]):
                later = self.renewed(settings, series, rows)
            elif later.renewal is None:
                later = later.changed(renewal=schedule)
        if len(series.y) // _ROWS_AN_ADVANCE > len(self.data.y) // _ROWS_AN_ADVANCE:
            later = later.advanced()
        return later.trimmed()

    def _oldest_origin(self, working: Panel) -> int:
        """Return the first origin whose error can count, or at which a holdout fit learns."""
        memory = self.fit.traits.memory
        trained_to = int(self.trained_to[0])
        stride = int(stride_for(trained_to - self.trained_from, self.fit.traits))
        oldest = working.first_row + len(working.y) - MAX_STEPS - memory * stride
        if oldest < trained_to:
            oldest = min(oldest, trained_to - (memory + SPARE_ORIGINS) * stride)
        return oldest - working.first_row

    def recent(self) -> Self:
        """Return a copy with only the rows that a forecast from the end and its errors read.

        A step then costs the same however long the series is. Nothing is to be learned from it.
        """
        data = self.data
        count = self.memo.get("recent rows", _FEWEST_RECENT_ROWS)
        while data.count == 1 and _LENGTH_WORTH_CUTTING * count < len(data.y):
            recent = replace(self, data=data.last(count))
            oldest = self._oldest_origin(recent.working)
            if oldest > 0 and self.fit.first_needed(recent.working, oldest) > 1:
                if not self._negative_before(len(data.y) - count):
                    return recent
                return replace(recent, was_negative=True)
            count += count // 4
            self.memo["recent rows"] = count
        return self

    def _negative_before(self, end: int) -> bool:
        """Return whether any value before `end` is negative, reading each row only once."""
        checked, was_negative = self.memo.get("negative", (0, False))
        was_negative = was_negative or bool((self.data.y[checked:end] < 0).any())
        self.memo["negative"] = max(checked, end), was_negative
        return was_negative

    def advanced(self) -> Self:
        """Move the state of a fit that has one on, past the rows that no error will need."""
        working = self.recent().working
        oldest = self._oldest_origin(working)
        if working.first_row + oldest < self.trained_to[0]:
            return self
        if (fit := self.fit.advanced(working, oldest)) is self.fit:
            return self
        later = self.changed(fit=fit, settled=self.calibration)
        later.memo.pop("recent rows", None)
        return later

    def revised(self, series: Panel) -> Self:
        """Return the same parameters with another series, whose rows are counted alike."""
        data = series.rows(self.data.first_row)
        refuse_unsuited(self.needs, data.y, data.first_row)
        return replace(self, data=data, fit=copy.deepcopy(self.fit))

    def trimmed(self) -> Self:
        """Let go of the rows that no forecast or error will need, once they are half of all."""
        traits = self.fit.traits
        data = self.data
        if traits.window is None or len(data.y) < 2 * (traits.window + traits.memory + MAX_STEPS):
            return self
        working = self.working
        calibration = self.calibration
        oldest = len(working.y) - MAX_STEPS - traits.memory * int(calibration.grid.stride[0])
        if working.first_row + oldest < self.trained_to[0]:
            return self
        first = working.last_run(oldest, max(traits.window, traits.history or 0))
        if self.slots is not None:
            first = int(self.slots.ends.searchsorted(first, side="right")) - 1
        if 2 * first < len(data.y):
            return self
        was_negative = self.was_negative or bool((data.y[:first] < 0).any())
        kept = copy.deepcopy(data.rows(first))
        return replace(self, data=kept, was_negative=was_negative, settled=calibration)

    def in_sample(self, count: int) -> Floats:
        """Return one-step forecasts of the last `count` rows, by parameters that have seen them."""
        data = self.working
        forecasts = np.full(count, np.nan)
        enough = int(data.nth(~np.isnan(data.y), self.needs.least - 1)[0]) + 1
        origins = np.arange(max(len(data.y) - count + 1, enough), len(data.y), dtype=np.int64)
        if len(origins):
            next_values = self.fit.forecast(data, origins, 1)[:, 0]
            forecasts[count - len(origins) :] = np.maximum(next_values, self.lowest(origins))
        return forecasts
