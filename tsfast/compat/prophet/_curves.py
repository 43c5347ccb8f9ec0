"""Chooses what the pictures of a Prophet model show, for matplotlib and plotly alike."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsfast.compat.prophet import _features, _forecast, _rows, _solve
from tsfast.compat.prophet._state import MODES, ModelState, condition_names, require_fitted

FORECAST_COLOUR = "#0072B2"  # Prophet's blue, which scripts match their own lines to
BAND_OPACITY = 0.2
# Seasons are drawn from this Sunday, the first of January of a year with 365 days.
_FIRST_DAY = pd.Timestamp("2017-01-01")
_POINTS_IN_A_SEASON = 400


class Curve(NamedTuple):
    """One panel of a picture."""

    name: str
    times: Any
    values: Any
    band: tuple[Any, Any] | None
    limits: dict[str, Any]  # the cap and the floor, where they are to be drawn
    is_fraction: bool
    x_label: str = "ds"
    date_format: str | None = None  # for the ticks of a season, whose year means nothing
    ticks: Any = None


def component_names(model: ModelState, forecast: pd.DataFrame) -> list[str]:
    """List the panels of `plot_components`: the trend, holidays, seasons and regressors."""
    require_fitted(model, "a picture")
    first_seasons = [name for name in ("weekly", "yearly") if name in model.seasonalities]
    seasons = dict.fromkeys([*first_seasons, *sorted(model.seasonalities)])
    names = ["trend", "holidays", *seasons, *(f"extra_regressors_{mode}" for mode in MODES)]
    return [name for name in names if name in forecast]


def column_curve(
    model: ModelState, forecast: pd.DataFrame, name: str, uncertainty: bool, plot_cap: bool
) -> Curve:
    """Return a column of a forecast, over the forecast's own times."""
    require_fitted(model, "a picture")
    band = None
    if uncertainty and model.uncertainty_samples and f"{name}_lower" in forecast:
        band = (forecast[f"{name}_lower"].to_numpy(), forecast[f"{name}_upper"].to_numpy())
    wanted = ["cap", "floor"] if model.logistic_floor else ["cap"]
    limits = {key: forecast[key].to_numpy() for key in wanted if plot_cap and key in forecast}
    is_fraction = name in model.component_modes["multiplicative"]
    times = _rows.times_of(forecast["ds"])
    return Curve(name, times, forecast[name].to_numpy(), band, limits, is_fraction)


def neutral_frame(model: ModelState, times: Any) -> pd.DataFrame:
    """Return a frame to forecast at these times, with every season on and the regressors at 0."""
    columns = {"ds": times, "cap": model.y_min + model.y_scale, "floor": model.y_min}
    columns |= dict.fromkeys(model.extra_regressors, 0.0)
    columns |= dict.fromkeys(condition_names(model), True)
    return pd.DataFrame(columns)


def season_curve(model: ModelState, name: str, first_day: int = 0, by_day: bool = False) -> Curve:
    """Return one cycle of a season, from `first_day` days after a Sunday, the first of January.

    `by_day` takes one point a day, at the history's own time of day: between a history's daily
    rows, the waves mean nothing.
    """
    require_fitted(model, "a picture")
    period = model.seasonalities[name]["period"]
    start = _FIRST_DAY + pd.Timedelta(days=first_day)
    end = start + pd.Timedelta(days=period)
    if by_day:
        time_of_day = model.start - model.start.normalize()
        times = pd.date_range(start + time_of_day, periods=int(period))
    else:
        times = pd.date_range(start, end, periods=_POINTS_IN_A_SEASON)
    rows = _rows.read_rows(model, neutral_frame(model, times))
    features = _features.build_features(model, rows)
    values = _forecast.components_at(_solve.solution_of(model), rows, features)[name]
    is_fraction = model.seasonalities[name]["mode"] == "multiplicative"
    curve = Curve(name, rows.ds, values, None, {}, is_fraction)
    if period == 7:
        ticks = pd.date_range(times[0], periods=7)
        return curve._replace(x_label="Day of week", date_format="%A", ticks=ticks)
    if 364 <= period <= 366:
        ticks = pd.date_range(start, end, freq="2MS")
        return curve._replace(x_label="Day of year", date_format="%B %d", ticks=ticks)
    if period <= 1:
        ticks = pd.date_range(start, end, periods=7)
        return curve._replace(x_label="Hour of day", date_format="%H:%M", ticks=ticks)
    days = (rows.ds - start.to_datetime64()) / _features.DAY
    return curve._replace(times=days, x_label="Days into the cycle")


def has_daily_rows(model: ModelState) -> bool:
    """Return whether the history's rows are all at one time of day."""
    offsets = model.history["ds"].to_numpy() - model.start.to_datetime64()
    return not (offsets % _features.DAY).any()


def component_curves(
    model: ModelState,
    forecast: pd.DataFrame,
    uncertainty: bool,
    plot_cap: bool,
    weekly_start: int = 0,
    yearly_start: int = 0,
) -> list[Curve]:
    """Return the panels of `plot_components`."""
    curves = []
    for name in component_names(model, forecast):
        if name not in model.seasonalities:
            show_cap = plot_cap and name == "trend"
            curves.append(column_curve(model, forecast, name, uncertainty, show_cap))
        elif model.seasonalities[name]["period"] == 7:
            curves.append(season_curve(model, name, weekly_start, has_daily_rows(model)))
        else:
            curves.append(season_curve(model, name, yearly_start if name == "yearly" else 0))
    return curves


def large_changepoints(model: ModelState, threshold: float) -> Any:
    """Return the times at which the scaled slope changes by at least `threshold`."""
    require_fitted(model, "a picture")
    times = np.sort(model.changepoints.to_numpy())
    return times[np.abs(np.ravel(model.params["delta"]))[: len(times)] >= threshold]
