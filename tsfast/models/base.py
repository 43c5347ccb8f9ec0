"""What every model shares: input, units, state, and intervals.

A model supplies three things. `_choose` settles its automatic settings. `_learn` fits its
parameters. `_forecast` forecasts from many origins, using nothing at or after each of them.
`predict`, `backtest`, the intervals and the automatic settings all go through `_forecast`.

`fit` and `update` build a new state and swap it in whole, and `predict` changes nothing that a
result depends on. So a failure leaves the model as it was, and threads may share a model.
"""

import copy
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

import numpy as np

from tsfast import _checks as check
from tsfast._checks import Flags, Floats, Ints
from tsfast._recipes import Data, ErrorRecord
from tsfast.kernels.intervals import interval_widths
from tsfast.models.calibration import MAX_STEPS, Grid, following, last_seen
from tsfast.models.result import Forecast, Paths
from tsfast.models.scale import TRANSFORMS, ColumnScales, Scale, refuse_unsuited, spread_of
from tsfast.models.seasons import shows_calendar
from tsfast.models.state import Stateful
from tsfast.series.batch import Batch
from tsfast.series.inputs import as_series, extended, future_x
from tsfast.series.series import Series
from tsfast.series.slots import Slots
from tsfast.series.timeline import rows_at

T = TypeVar("T")
AUTO = "auto"
STRATEGIES = ("iterated", "direct")


def is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == AUTO


def given_or(value: Any, default: T) -> T:
    return default if is_auto(value) else value


def unless_auto(checker: Callable[..., T], name: str, value: Any, *limits: Any) -> T | str:
    if is_auto(value):
        return AUTO
    try:
        return checker(name, value, *limits)
    except TypeError as error:
        raise TypeError(str(error).replace(" must be ", " must be 'auto' or ", 1)) from None


@dataclass(kw_only=True, eq=False, repr=False)
class Model(Stateful, ABC):
    _uses_x: ClassVar[bool] = False
    if TYPE_CHECKING:  # set by fit; at run time they must not become settings
        _series: Series = field(init=False)
        _trained_on: int = field(init=False)
        _given: Series | None = field(init=False)
    else:
        _given = None  # the caller's rows, where `_series` is laid out by the calendar's slots

    def __post_init__(self) -> None:
        self._check_settings()
        if hasattr(self, "transform"):
            check.one_of("transform", self._asked_transform(), (*TRANSFORMS, AUTO))
        if (window := self._window()) is not None:
            check.whole("window", window)

    # What a model supplies.

    @abstractmethod
    def _check_settings(self) -> None: ...

    @abstractmethod
    def _shortest(self) -> int:
        """The fewest observations that the settings can be fitted on."""

    def _choose(self, series: Series) -> Scale:
        """Settles the automatic settings, and returns the scale to work on."""
        return Scale.of(series.y)

    def _learn(self, data: Data) -> None:
        """Fits the parameters. Attributes are replaced, never changed in place."""

    @abstractmethod
    def _forecast(self, data: Data, origins: Ints, h: int) -> Floats: ...

    def _is_parametric(self) -> bool:
        """Whether `_learn` makes forecasts from inside the training data look too good."""
        return True

    def _error_memory(self) -> int:
        return 256

    def _follows_calendar(self, series: Series) -> bool:
        """Whether to work on the slots of a calendar that can slip, and not on the rows."""
        return shows_calendar(series)

    def _always_gives_chance(self) -> bool:
        return False

    def _keeps_sign(self) -> bool:
        """Whether the series is not to be forecast below zero until it has been there."""
        return self._scale.transform is not None

    def _forecast_batch(self, batch: Batch, h: int, levels: Sequence[float]) -> tuple[Flags, Paths]:
        """Which series of a panel can be done in one call, and their forecasts. These are just
        what `fit` and `predict` would give, which the other series are left to."""
        return np.zeros(len(batch.lengths), dtype=bool), Paths(np.empty((0, h)))

    # The public verbs.

    def fit(self, y: Any, X: Any = None) -> Self:
        """Learns from the series `y`, in which NaN is a gap. `X` has a row for each value."""
        self.__dict__ = self._fitted_on(as_series(y, X)).__dict__
        return self

    def update(self, y_new: Any, X: Any = None) -> Self:
        """Appends observations, and keeps the settings and parameters that were learned."""
        self._require_fit()
        self.__dict__ = self._continued(extended(self._given or self._series, y_new, X)).__dict__
        return self

    def predict(self, h: int, X: Any = None, level: Sequence[float] | None = None) -> Forecast:
        """Forecasts h steps. `X` holds their rows. `level=[80, 95]` adds intervals."""
        self._require_fit()
        model, h, levels = copy.copy(self), check.horizon(h), check.levels(level)
        series = model._given or model._series
        index = series.future_index(h)
        paths = model._next(h, X, levels)
        return Forecast(
            paths.mean[0],
            index,
            {percent: bound[0] for percent, bound in paths.lower.items()},
            {percent: bound[0] for percent, bound in paths.upper.items()},
            None if paths.prob_up is None else paths.prob_up[0],
            series,
            type(self).__name__,
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the model, with its data, to one file that `tsfast.load` opens."""
        self._save(path)

    # Fitting.

    def _window(self) -> int | None:
        return getattr(self, "window", None)

    def _asked_transform(self) -> str | None:
        return getattr(self, "transform", None)

    def _takes_x(self) -> bool:
        return self._uses_x

    def _refuse_unsuited(self, y: Floats, first_row: int) -> None:
        """Raises for values that a setting which was given cannot take."""
        refuse_unsuited(self._asked_transform(), y, first_row)

    def _with_settings(self, settings: Mapping[str, Any]) -> Self:
        """A new, unfitted model. A name such as "net.hidden" reaches into a part."""
        names = [each.name for each in fields(self)]
        within: dict[str, dict[str, Any]] = {}
        for key, value in settings.items():
            name, _, rest = str(key).partition(".")
            if name not in names:
                raise ValueError(
                    f"{type(self).__name__} has no setting {name!r}; it has {', '.join(names)}"
                )
            if rest:
                within.setdefault(name, {})[rest] = value
        model = replace(self, **{key: settings[key] for key in settings if key in names})
        parts: dict[str, Any] = {
            name: model._default_part(name)._with_settings(within[name]) for name in within
        }
        return replace(model, **parts)

    def _default_part(self, name: str) -> "Model":
        """The model that the setting `name` holds or stands for."""
        part = getattr(self, name)
        if not isinstance(part, Model):
            raise ValueError(f"the setting {name!r} is not a model, so it has no settings itself")
        return part

    def _fitted_on(self, series: Series) -> Self:
        """A new model of these settings, fitted."""
        given, calendar = None, series.calendar
        if calendar and calendar.can_slip and len(series.y):
            # X is known by its time, so its rows must stay beside the times that are forecast.
            by_time = self._takes_x() and len(series.x) and calendar.open_slots is not None
            if by_time or self._follows_calendar(series):
                given = series.rows(max(len(series.y) - (self._window() or len(series.y)), 0))
                self._refuse_unsuited(given.y, given.dropped)
                series = Slots.of(given.calendar or calendar).series(given)
        model, seen = self._placed_on(series)
        model._given = given and copy.deepcopy(given)
        model._adopt(seen, model._choose(seen))
        return model

    def _placed_on(self, series: Series) -> tuple[Self, Series]:
        """A new model that holds the series and has chosen nothing yet, and what it may see."""
        model = replace(self)
        if (window := model._window()) is not None and window < len(series.y):
            series = copy.deepcopy(series.rows(len(series.y) - window))
        model._require_enough(series)
        check.refuse_huge("y", series.y, series.dropped)
        model._refuse_unsuited(series.y, series.dropped)
        model._series, model._trained_on = series, len(series.y)
        model._cache = {}
        return model, series if model._takes_x() else replace(series, x=series.x[:0])

    def _adopt(self, series: Series, scale: Scale) -> None:
        self._scale, z = scale, scale.forward(series.y)
        self._x_scales = ColumnScales.of(series.x, z)
        self._data = Data(z, self._x_scales.forward(series.x), series.dropped)
        self._learn(self._data)

    def _learned_from(self, data: Data) -> Self:
        """A copy with the same choices, whose parameters know only `data`."""
        if len(data.y) == self._trained_on and data.dropped == self._data.dropped:
            return self
        model = copy.copy(self)
        model._cache = {}
        model._learn(data)
        return model

    def _require_enough(self, series: Series) -> None:
        needed, seen = self._shortest(), int(np.count_nonzero(~np.isnan(series.y)))
        if seen < needed:
            source = "the window holds" if series.dropped else "the series has"
            raise ValueError(f"{self!r} needs at least {needed} values, but {source} {seen}")

    def _continued(self, series: Series) -> Self:
        """A copy that has seen `series`, which begins with the one that this model has."""
        model, known = copy.copy(self), len(self._series.y)
        if self._given is not None and series.calendar is not None:
            model._given, skipped = series, self._series.dropped - series.dropped
            series = Slots.of(series.calendar).series(series).rows(skipped)
        check.refuse_huge("y", series.y[known:], series.dropped + known)
        self._refuse_unsuited(series.y[known:], series.dropped + known)
        z = np.append(self._data.y, self._scale.forward(series.y[known:]))
        model._series = series
        model._data = Data(z, self._with_rows(series.x[:, known:]), series.dropped)
        return model

    def _revised(self, series: Series) -> Self:
        """A copy with the same parameters, whose series is another that begins at the same time."""
        model, own = copy.copy(self), self._given or self._series
        model._series, model._data, model._cache = self._series.rows(0, 0), self._data.head(0), {}
        return model._continued(series.rows(own.dropped))

    def _with_rows(self, x: Floats) -> Floats:
        """The scaled explanatory series, followed by the columns of `x`."""
        return np.hstack([self._data.x, self._x_scales.forward(x[: len(self._data.x)])])

    # Forecasting.

    def _next(self, h: int, x: Any, levels: Sequence[float]) -> Paths:
        series = self._given or self._series
        origins = np.array([len(series.y)], dtype=np.int64)
        return self._ahead(origins, h, levels, future_x(series, x, h))

    def _ahead(self, origins: Ints, h: int, levels: Sequence[float], x: Floats) -> Paths:
        """From origins in the caller's rows. `x` is that of the h steps after the last."""
        if self._given is None or self._given.calendar is None:
            return self._paths(origins, h, levels, x)
        slots, skipped = Slots.of(self._given.calendar), self._series.dropped - self._given.dropped
        ahead, starts = slots.ahead(origins, h) - skipped, slots.ends[origins] - skipped
        steps = np.maximum(ahead - starts[:, None], 0)
        by_slot = np.full((len(x), steps.max() + 1), np.nan)
        by_slot[:, steps[-1, ::-1]] = x[:, ::-1]
        distinct, rows = np.unique(starts, return_inverse=True)
        paths, cells = (
            self._paths(distinct, by_slot.shape[1], levels, by_slot),
            (rows[:, None], steps),
        )
        # The hour that a clock change repeats is forecast as it was the first time.
        first_time = np.where(
            ahead < starts[:, None], self._series.y.take(ahead, mode="clip"), np.nan
        )
        return paths.picked(cells, np.nan_to_num(first_time - paths.mean[cells]))

    def _in_sample(self, count: int) -> Floats:
        """One-step forecasts of the last `count` rows, by parameters that have seen them."""
        end, found = len(self._series.y), np.full(count, np.nan)
        origins = np.arange(max(end - count + 1, self._first_origin(), 1), end, dtype=np.int64)
        if len(origins):
            forecasts = self._scale.back(self._forecast(self._data, origins, 1))
            found[count - len(origins) :] = np.maximum(forecasts, self._lowest(origins))[:, 0]
        return found

    def _roll_over(self, series: Series, origins: Ints, h: int, levels: Sequence[float]) -> Paths:
        """As a loop of `update` and `predict` would, over a series that holds the training data.
        The origins count its rows, and its `x` runs on for the h steps after the last."""
        skipped, last = (self._given or self._series).dropped - series.dropped, int(origins[-1])
        rows = np.arange(last, last + h, dtype=np.int64)
        if series.calendar is not None and len(series.x):
            rows = rows_at(series.calendar, series.calendar.rows(slice(last)).future(h))
        x = np.where(
            (rows < 0) | (rows >= len(series.y)), np.nan, series.x.take(rows, 1, mode="clip")
        )
        return self._continued(series.rows(skipped, last))._ahead(origins - skipped, h, levels, x)

    def _scaled(self, data: Data) -> Data:
        """For a part of another model, whose data begins where the part's training data did."""
        skipped = self._data.dropped - data.dropped
        x = self._x_scales.forward(data.x[: len(self._data.x), skipped:])
        return Data(self._scale.forward(data.y[skipped:]), x, self._data.dropped)

    def _learned_as_part(self, data: Data) -> Self:
        """A copy whose parameters know only the data of the model that this one is a part of."""
        known = len(data.y) - (self._data.dropped - data.dropped)
        if known <= 0 or not self._is_parametric():
            return self
        if ("part", known) not in self._cache:
            self._cache["part", known] = self._learned_from(self._data.head(known))
        found: Self = self._cache["part", known]
        return found

    def _forecast_as_part(self, data: Data, origins: Ints, h: int) -> Floats:
        """From the data of the model that this one is a part of, and in its units."""
        own = np.maximum(origins - (self._data.dropped - data.dropped), 1)
        return self._scale.back(self._forecast(self._scaled(data), own, h))

    def _paths(
        self, origins: Ints, h: int, levels: Sequence[float], future_x: Floats | None = None
    ) -> Paths:
        """From ascending origins within the model's own series, none before the end of training."""
        check.require_memory(
            len(origins) * h * (4 + 5 * len(levels)), f"{h:,} steps from {len(origins):,} origins"
        )
        data = self._data
        if future_x is not None and len(data.x):
            data = replace(data, x=self._with_rows(future_x))
        mean = self._forecast(data, origins, h)
        lowest = self._lowest(origins)

        def in_units(z: Floats) -> Floats:
            return np.maximum(self._scale.back(z), lowest)

        if not levels and not self._always_gives_chance():
            return Paths(in_units(mean))
        widths, prob_up = self._uncertainty(data, origins, mean, levels)
        return Paths.around(mean, widths, levels, in_units, prob_up)

    def _lowest(self, origins: Ints) -> Floats:
        if not self._keeps_sign():
            return np.array(-np.inf)
        negative = self._series.y < 0
        first = negative.argmax() if negative.any() else len(negative)
        return np.where(origins > first, -np.inf, 0.0)[:, None]

    def _uncertainty(
        self, data: Data, origins: Ints, mean: Floats, levels: Sequence[float]
    ) -> tuple[Floats, Floats]:
        """Half-widths by origin, level and step, and the chance of ending above the last value."""
        record = self._error_record(data, origins, mean.shape[1])
        return interval_widths(record, levels, origins, last_seen(data.y, origins)[:, None] - mean)

    def _error_record(self, data: Data, origins: Ints, h: int) -> ErrorRecord:
        grid, steps = self._grid(), min(h, MAX_STEPS)
        past = grid.origins_before(origins, steps)
        steps = min(steps, int(origins[-1] - past[0])) if len(past) else 1
        errors = np.abs(following(data.y, past, steps) - self._out_of_sample(data, past, steps))
        seen = data.y[: self._trained_on]
        spread = spread_of(np.diff(seen[~np.isnan(seen)]))
        return ErrorRecord(errors, past, grid.stride, grid.memory, spread)

    def _first_origin(self) -> int:
        """The first at which enough has been seen."""
        seen = np.flatnonzero(~np.isnan(self._data.y[: self._trained_on]))
        return int(seen[min(self._shortest(), len(seen)) - 1]) + 1

    def _grid(self) -> Grid:
        return Grid.of(self._trained_on, self._first_origin(), self._error_memory())

    def _rehearsal_cuts(self) -> list[int]:
        """The ascending origins at which a rehearsal learns afresh, from the grid's first on."""
        return [self._grid().first]

    def _out_of_sample(self, data: Data, origins: Ints, h: int) -> Floats:
        """Forecasts from origins on the grid, by parameters that had not seen what followed."""
        cuts = [*(self._rehearsal_cuts() if self._is_parametric() else ()), self._trained_on]
        edges = [0, *np.searchsorted(origins, cuts[1:]).tolist(), len(origins)]
        forecasts = np.empty((len(origins), h))
        for cut, (first, end) in zip(cuts, pairwise(edges), strict=True):
            if first < end:
                forecasts[first:end] = self._rehearsal(cut)._forecast(data, origins[first:end], h)
        return forecasts

    def _rehearsal(self, cut: int) -> Self:
        if cut == self._trained_on:
            return self
        if ("rehearsal", cut) not in self._cache:
            self._cache["rehearsal", cut] = self._learned_from(self._data.head(cut))
        found: Self = self._cache["rehearsal", cut]
        return found

    def __repr__(self) -> str:
        changed = (each for each in fields(self) if getattr(self, each.name) != each.default)
        settings = ", ".join(f"{each.name}={getattr(self, each.name)!r}" for each in changed)
        return f"{type(self).__name__}({settings})"
