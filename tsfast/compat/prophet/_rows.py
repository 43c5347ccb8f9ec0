"""Reads a caller's frame into sorted arrays, and scales them as Prophet does."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tsfast.base.checks import Flags, Floats, Ints
from tsfast.compat.prophet._state import ModelState, Unfittable, condition_names

Times = NDArray[np.datetime64]


class Rows(NamedTuple):
    """The columns that a model reads, in order of time and in the caller's units."""

    positions: Ints  # where each row stands in the caller's frame
    ds: Times
    y: Floats  # NaN where the frame has none
    cap: Floats | None  # None unless growth is logistic
    floor: Floats | None  # None unless growth is logistic and the history had a floor
    regressors: Floats  # (rows, regressors), not standardised
    conditions: dict[str, Flags]

    def part(self, rows: slice) -> "Rows":
        """Return a view of some consecutive rows."""
        return Rows(
            self.positions[rows],
            self.ds[rows],
            self.y[rows],
            None if self.cap is None else self.cap[rows],
            None if self.floor is None else self.floor[rows],
            self.regressors[rows],
            {name: flags[rows] for name, flags in self.conditions.items()},
        )


class Scales(NamedTuple):
    """The scales that map a history's times to 0..1, y to at most 1, and regressors to scores."""

    start: np.datetime64
    span: np.timedelta64
    y_min: float
    y_scale: float
    regressor_means: Floats
    regressor_deviations: Floats

    def t(self, ds: Times) -> Floats:
        """Return times as shares of the history's span, counted from its start."""
        return (ds - self.start) / self.span

    def floor(self, rows: Rows) -> Floats:
        """Return the value of y that is scaled to 0, for each row."""
        return np.full(len(rows.ds), self.y_min) if rows.floor is None else rows.floor

    def capacity(self, rows: Rows) -> Floats:
        """Return each row's scaled capacity, or zeros if growth is not logistic."""
        if rows.cap is None:
            return np.zeros(len(rows.ds))
        room = rows.cap - self.floor(rows)
        if (room <= 0).any():
            row = int(np.argmax(room <= 0))
            raise ValueError(
                f"'cap' must be above the floor, but at {pd.Timestamp(rows.ds[row])} it is "
                f"{rows.cap[row]:g} and the floor is {self.floor(rows)[row]:g}"
            )
        return room / self.y_scale

    def standardised(self, regressors: Floats) -> Floats:
        """Return the regressors (rows, regressors) as the model's features."""
        return (regressors - self.regressor_means) / self.regressor_deviations


def require_frame(frame: Any, *columns: str) -> None:
    """Refuse anything but a pandas frame that has these columns."""
    labels = getattr(frame, "columns", ())
    for column in columns:
        if column not in labels:
            raise ValueError(f"the data must be a frame with a column named {column!r}")
    if not isinstance(frame, pd.DataFrame):
        raise TypeError("the data must be a pandas frame; convert it, as with to_pandas()")
    if not frame.columns.is_unique:
        repeated = frame.columns[frame.columns.duplicated()][0]
        raise ValueError(f"the data has more than one column named {repeated!r}; keep one")


def times_of(column: "pd.Series[Any]") -> Times:
    """Return a column of dates, text or whole numbers such as 20240131 as times. Blanks are NaT."""
    if column.dtype.kind in "iu":
        column = column.astype(str)
    if column.dtype.kind != "M" or not isinstance(column.dtype, np.dtype):
        column = pd.Series(pd.DatetimeIndex(pd.to_datetime(column)))
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        raise ValueError("'ds' has a time zone; remove it with df['ds'].dt.tz_localize(None)")
    return column.to_numpy()


def _numbers(frame: pd.DataFrame, name: str) -> Floats:
    column = frame[name]
    if column.dtype == np.float64:
        return column.to_numpy()
    try:
        return pd.to_numeric(column).to_numpy(float, na_value=np.nan)
    except ValueError as error:
        raise ValueError(f"the column {name!r} must hold numbers: {error}") from None


def _complete_column(frame: pd.DataFrame, name: str, role: str, positions: Ints) -> Floats:
    """Return the chosen rows of a column that must be there, with a finite number in each."""
    if name not in frame:
        raise ValueError(f"the data needs the column {name!r}, which is {role}")
    values = _numbers(frame, name)[positions]
    if not np.isfinite(values).all():
        label = frame.index[positions[np.argmin(np.isfinite(values))]]
        raise Unfittable(f"the column {name!r} is blank or infinite in row {label}; fill it in")
    return values


def _condition(frame: pd.DataFrame, name: str, positions: Ints) -> Flags:
    if name not in frame:
        raise ValueError(f"the data needs the column {name!r}, which is a season's condition")
    column = frame[name]
    if column.dtype != bool and not column.iloc[positions].isin([True, False]).all():
        raise ValueError(f"the condition {name!r} must be True or False in every row")
    return column.to_numpy()[positions].astype(bool)


def read_rows(
    model: ModelState, frame: pd.DataFrame, *, is_history: bool = False, ds: Times | None = None
) -> Rows:
    """Check and sort the columns that the model reads. A history loses its rows without `y`.

    `ds` saves parsing the times again, where the caller already has them.
    """
    y = _numbers(frame, "y") if "y" in frame else np.full(len(frame), np.nan)
    if np.isinf(y).any():
        raise ValueError("'y' holds an infinity; replace it with NaN to leave that row out")
    positions = np.flatnonzero(~np.isnan(y)) if is_history else np.arange(len(frame))
    if is_history and len(positions) < 2:
        raise ValueError(f"a fit needs at least 2 rows with a 'y', and has {len(positions)}")
    if ds is None:
        ds = times_of(frame["ds"])
    if np.isnat(ds[positions]).any():
        raise ValueError("'ds' has a blank; give that row a time, or drop it")
    positions = positions[np.argsort(ds[positions].view(np.int64), kind="stable")]

    regressors = np.empty((len(positions), len(model.extra_regressors)))
    for column, name in enumerate(model.extra_regressors):
        regressors[:, column] = _complete_column(frame, name, "a regressor", positions)
    conditions = {name: _condition(frame, name, positions) for name in condition_names(model)}
    cap = None
    floor = None
    if model.growth == "logistic":
        cap = _complete_column(frame, "cap", "the ceiling of logistic growth", positions)
        if "floor" in frame if is_history else model.logistic_floor:
            floor = _complete_column(frame, "floor", "in the history", positions)
    return Rows(positions, ds[positions], y[positions], cap, floor, regressors, conditions)


def read_prepared_rows(model: ModelState, frame: pd.DataFrame) -> Rows:
    """Read a frame whose regressors are standardised: `history`, or one from `setup_dataframe`."""
    rows = read_rows(model, frame)
    scales = scales_of(model)
    return rows._replace(
        regressors=rows.regressors * scales.regressor_deviations + scales.regressor_means
    )


def _range_of_y(scaling: str, history: Rows) -> tuple[float, float]:
    """Return Prophet's `y_min` and `y_scale`."""
    if history.floor is None or history.cap is None:
        least = float(history.y.min()) if scaling == "minmax" else 0.0
        return least, float(np.abs(history.y - least).max())
    if scaling == "minmax":
        return float(history.floor.min()), float(history.cap.max() - history.floor.min())
    heights = np.abs(history.y - history.floor)
    return float(heights.min()), float(heights.max())


def require_two_times(ds: Times) -> None:
    """Refuse a history whose sorted times are all the same."""
    if ds[0] == ds[-1]:
        raise Unfittable("every row with a 'y' has the same 'ds'; a fit needs at least two times")


def measure_scales(model: ModelState, history: Rows) -> Scales:
    """Work out the scales of a history."""
    require_two_times(history.ds)
    means = np.zeros(len(model.extra_regressors))
    deviations = np.ones(len(model.extra_regressors))
    for column, regressor in enumerate(model.extra_regressors.values()):
        values = history.regressors[:, column]
        is_wanted = regressor["standardize"]
        if is_wanted == "auto":
            is_wanted = ((values != 0) & (values != 1)).any()
        if is_wanted and values.min() < values.max():
            means[column] = values.mean()
            deviations[column] = values.std(ddof=1)
    y_min, y_scale = _range_of_y(model.scaling, history)
    span = history.ds[-1] - history.ds[0]
    return Scales(history.ds[0], span, y_min, y_scale or 1.0, means, deviations)


def store_scales(model: ModelState, scales: Scales, history: Rows) -> None:
    """Set the model's attributes that hold its scales."""
    model.start = pd.Timestamp(scales.start)
    model.t_scale = pd.Timedelta(scales.span)
    model.y_min = scales.y_min
    model.y_scale = scales.y_scale
    model.logistic_floor = history.floor is not None
    for column, regressor in enumerate(model.extra_regressors.values()):
        regressor["mu"] = float(scales.regressor_means[column])
        regressor["std"] = float(scales.regressor_deviations[column])


def scales_of(model: ModelState) -> Scales:
    """Gather a fitted model's scales from its attributes."""
    return Scales(
        model.start.to_datetime64(),
        model.t_scale.to_timedelta64(),
        model.y_min,
        model.y_scale,
        np.array([regressor["mu"] for regressor in model.extra_regressors.values()], float),
        np.array([regressor["std"] for regressor in model.extra_regressors.values()], float),
    )


def prepared_frame(model: ModelState, frame: pd.DataFrame, rows: Rows) -> pd.DataFrame:
    """Return the rows of the caller's frame with the scaled columns that Prophet adds."""
    scales = scales_of(model)
    floor = scales.floor(rows)
    columns: dict[Any, Any] = {
        name: column.array.take(rows.positions) for name, column in frame.items()
    }
    columns["ds"] = rows.ds
    if rows.floor is None:
        columns["floor"] = floor
    if rows.cap is not None:
        columns["cap_scaled"] = scales.capacity(rows)
    columns["t"] = scales.t(rows.ds)
    if "y" in frame:
        if columns["y"].dtype.kind not in "iuf":
            columns["y"] = rows.y
        columns["y_scaled"] = (rows.y - floor) / scales.y_scale
    columns |= rows.conditions
    columns |= zip(model.extra_regressors, scales.standardised(rows.regressors).T, strict=True)
    return pd.DataFrame(columns, copy=False)
