"""Cross-validation of a Prophet model: refits at past cutoffs, and forecasts from each."""

import copy
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tsfast.compat.prophet import _features, _forecast, _rows, _solve
from tsfast.compat.prophet._rows import Times
from tsfast.compat.prophet._state import require_fitted
from tsfast.compat.prophet.forecaster import Prophet
from tsfast.compat.prophet.metrics import (
    PERFORMANCE_METRICS,
    coverage,
    mae,
    mape,
    mdape,
    mse,
    performance_metrics,
    register_performance_metric,
    rmse,
    rolling_mean_by_h,
    rolling_median_by_h,
    smape,
)
from tsfast.data.notices import holding_notices, notify

__all__ = [
    "PERFORMANCE_METRICS",
    "coverage",
    "cross_validation",
    "generate_cutoffs",
    "mae",
    "mape",
    "mdape",
    "mse",
    "performance_metrics",
    "prophet_copy",
    "register_performance_metric",
    "rmse",
    "rolling_mean_by_h",
    "rolling_median_by_h",
    "smape",
]

# Fits the history's rows before the first number, and forecasts from there up to the second.
Refit = Callable[[int, int], Any]

_KEPT_SETTINGS = (
    *("growth", "n_changepoints", "changepoint_range", "changepoint_prior_scale", "scaling"),
    *("seasonality_mode", "seasonality_prior_scale"),
    *("holidays", "holidays_mode", "holidays_prior_scale"),
    *("mcmc_samples", "interval_width", "uncertainty_samples"),
)
_SECONDS_BEFORE_PROGRESS_BAR = 2


def cross_validation(
    model: Prophet,
    horizon: Any,
    period: Any = None,
    initial: Any = None,
    parallel: Any = None,
    cutoffs: Sequence[Any] | None = None,
    disable_tqdm: bool = False,
    extra_output_columns: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """Refit a model at several past cutoffs, and forecast the history that follows each.

    Parameters
    ----------
    model : Prophet
        A fitted model. Each refit keeps its settings and its seasons.
    horizon : str or pandas.Timedelta
        How far to forecast from each cutoff, such as "30 days".
    period : str or pandas.Timedelta, optional
        The time between cutoffs. By default, half the horizon.
    initial : str or pandas.Timedelta, optional
        The least history before a cutoff. By default, three horizons or the longest season.
    parallel : {"threads", "processes", "dask"} or an object with `map`, optional
        Checked and then ignored: a refit takes less time than handing it to a worker.
    cutoffs : list of times, optional
        The cutoffs themselves, in place of `period` and `initial`.
    disable_tqdm : bool
        Whether to hide the progress bar, which appears after two seconds.
    extra_output_columns : str or list of str, optional
        More columns of `predict` to keep, such as "trend".

    Returns
    -------
    pandas.DataFrame
        `ds`, `yhat`, its bounds, the extra columns, `y` and `cutoff`.

    Examples
    --------
    >>> history = pd.DataFrame({"ds": pd.date_range("2024-01-01", periods=61), "y": range(61)})
    >>> forecasts = cross_validation(Prophet().fit(history), "10 days")
    >>> forecasts["cutoff"].nunique(), len(forecasts)
    (5, 50)
    """
    require_fitted(model, "cross_validation")
    if (
        parallel
        and parallel not in ("threads", "processes", "dask")
        and not hasattr(parallel, "map")
    ):
        raise ValueError(
            f"parallel must be 'threads', 'processes', 'dask' or a pool, not {parallel!r}"
        )
    horizon = _duration("horizon", horizon)
    times = pd.DatetimeIndex(model.history["ds"])
    chosen = _chosen_cutoffs(model, times, horizon, period, initial, cutoffs)
    starts = times.searchsorted(chosen, side="right")
    ends = times.searchsorted(chosen + horizon, side="right")
    if starts.min() < 2:
        raise Exception(f"the cutoff {chosen.min()} has under 2 rows to fit; make initial longer")
    if (starts == ends).any():
        raise ValueError(
            f"no row lies within the horizon of the cutoff {chosen[starts == ends][0]}"
        )

    if isinstance(extra_output_columns, str):
        extra_output_columns = [extra_output_columns]
    bounds = ["yhat_lower", "yhat_upper"] if model.uncertainty_samples else []
    names = list(dict.fromkeys(["yhat", *bounds, *(extra_output_columns or [])]))
    names = [name for name in names if name != "ds"]
    forecasts = _forecast_windows(model, names, starts, ends, disable_tqdm)
    rows = np.concatenate([np.arange(start, end) for start, end in zip(starts, ends, strict=True)])
    return pd.DataFrame(
        {
            "ds": times[rows],
            **forecasts,
            "y": model.history["y"].array.take(rows),
            "cutoff": chosen.repeat(ends - starts),
        }
    )


def _duration(name: str, value: Any) -> pd.Timedelta:
    duration = pd.Timedelta(value)
    if not duration > pd.Timedelta(0):
        raise ValueError(f"{name} must be a length of time such as '30 days', not {value!r}")
    return duration


def _chosen_cutoffs(
    model: Prophet,
    times: pd.DatetimeIndex,
    horizon: pd.Timedelta,
    period: Any,
    initial: Any,
    cutoffs: Sequence[Any] | None,
) -> pd.DatetimeIndex:
    """Return the caller's cutoffs, checked, or else those that `period` and `initial` give."""
    if cutoffs is None:
        periods = [season["period"] for season in model.seasonalities.values()]
        if initial is None:
            initial = max(3 * horizon, pd.Timedelta(days=max(periods, default=0)))
        step = horizon / 2 if period is None else period
        return pd.DatetimeIndex(generate_cutoffs(model.history, horizon, initial, step))
    chosen = pd.DatetimeIndex(list(cutoffs))
    if not len(chosen) or chosen.hasnans:
        raise ValueError("cutoffs must list at least one time, and no blank")
    if chosen.min() <= times[0]:
        raise ValueError(f"the cutoff {chosen.min()} must be after the history's start, {times[0]}")
    if chosen.max() > times[-1] - horizon:
        raise ValueError(
            f"the cutoff {chosen.max()} leaves less than the horizon before the history's end; "
            f"the last possible one is {times[-1] - horizon}"
        )
    return chosen


def generate_cutoffs(
    df: pd.DataFrame, horizon: Any, initial: Any, period: Any
) -> list[pd.Timestamp]:
    """Return cutoffs that step back by `period` from one horizon before the end of `df["ds"]`.

    They are in order of time, and each has at least `initial` of history before it. One that would
    have nothing to forecast, because of a gap, moves back to one horizon before the gap.
    """
    times = np.sort(_rows.times_of(df["ds"]))
    reach = _duration("horizon", horizon).to_timedelta64()
    step = _duration("period", period).to_timedelta64()
    earliest = times[0] + pd.Timedelta(initial).to_timedelta64()
    cutoff = times[-1] - reach
    if cutoff < times[0]:
        raise ValueError(f"the history is shorter than the horizon, {pd.Timedelta(reach)}")
    cutoffs = []
    while cutoff >= earliest:
        cutoffs.append(pd.Timestamp(cutoff))
        cutoff = cutoff - step
        next_row = times.searchsorted(cutoff, side="right")
        if cutoff > times[0] and times[next_row] > cutoff + reach:
            cutoff = times[next_row - 1] - reach
    if not cutoffs:
        raise ValueError(
            f"the history is shorter than initial ({pd.Timedelta(initial)}) plus the horizon "
            f"({pd.Timedelta(reach)}); shorten one of them"
        )
    return cutoffs[::-1]


def _forecast_windows(
    model: Prophet, names: list[str], starts: Any, ends: Any, is_quiet: bool
) -> dict[str, Any]:
    """Refit before each start and forecast up to its end. Return the named columns, joined."""
    from tqdm import tqdm

    has_predictors = any(
        regressor.get("predictor_spec") is not None for regressor in model.extra_regressors.values()
    )
    needs_frames = type(model) is not Prophet or has_predictors or {"cap", "floor"} & set(names)
    refit = _refit_on_frames(model) if needs_frames else _refit_on_arrays(model)
    windows: Any = list(zip(starts.tolist(), ends.tolist(), strict=True))
    if not is_quiet:
        windows = tqdm(windows, delay=_SECONDS_BEFORE_PROGRESS_BAR, leave=False)
    pieces: dict[str, list[Any]] = {name: [] for name in names}
    notices: list[str] = []
    with holding_notices(notices):
        for start, end in windows:
            forecast = refit(start, end)
            for name in names:
                if name not in forecast:
                    raise KeyError(f"a forecast has no column {name!r} to add to the output")
                pieces[name].append(np.array(forecast[name]))
    for message in dict.fromkeys(notices):
        notify(f"at {notices.count(message)} of {len(starts)} cutoffs: {message}")
    return {name: np.concatenate(parts) for name, parts in pieces.items()}


def _refit_on_arrays(model: Prophet) -> Refit:
    """Return a refit that shares the seasons' and holidays' columns among all cutoffs."""
    history = _rows.read_prepared_rows(model, model.history)
    features = _features.build_features(model, history)
    width = model.interval_width if model.uncertainty_samples else None
    given: Times = model.changepoints.to_numpy()

    def refit(start: int, end: int) -> _forecast.Columns:
        if model.specified_changepoints:
            changepoints = given[given < history.ds[start - 1]]
        else:
            changepoints = history.ds[_solve.changepoint_rows(model, start)]
        past = slice(start)
        ahead = slice(start, end)
        solution = _solve.solve(model, history.part(past), features.part(past), changepoints)
        return _forecast.forecast_columns(
            solution, history.part(ahead), features.part(ahead), width
        )

    return refit


def _refit_on_frames(model: Prophet) -> Refit:
    """Return a refit through `fit` and `predict`, which a subclass may have changed."""
    regressors = _rows.read_prepared_rows(model, model.history).regressors
    history = model.history.assign(**dict(zip(model.extra_regressors, regressors.T, strict=True)))
    if not model.logistic_floor:
        history = history.drop(columns="floor")

    def refit(start: int, end: int) -> pd.DataFrame:
        fresh = prophet_copy(model, history["ds"].iloc[start - 1])
        fresh.fit(history.iloc[:start], **model.fit_kwargs)
        return fresh.predict(history.iloc[start:end].drop(columns=["y", "y_scaled"]))

    return refit


def prophet_copy(m: Prophet, cutoff: Any = None) -> Prophet:
    """Return an unfitted model with a fitted one's settings, seasons, holidays and regressors.

    Changepoints that were given by date are kept only if they come before the last row up to
    `cutoff`.
    """
    require_fitted(m, "prophet_copy")
    changepoints = m.changepoints if m.specified_changepoints else None
    if changepoints is not None and cutoff is not None:
        times = m.history["ds"]
        changepoints = changepoints[changepoints < times[times <= cutoff].max()]
    fresh = type(m)(
        changepoints=changepoints,
        yearly_seasonality=False,
        weekly_seasonality=False,
        daily_seasonality=False,
        **{name: getattr(m, name) for name in _KEPT_SETTINGS},
    )
    fresh.seasonalities = copy.deepcopy(m.seasonalities)
    fresh.country_holidays = m.country_holidays
    for name, regressor in m.extra_regressors.items():
        fresh.extra_regressors[name] = regressor | {"mu": 0.0, "std": 1.0, "predictor": None}
    return fresh
