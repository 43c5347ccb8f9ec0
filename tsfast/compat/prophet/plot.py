"""Pictures of a Prophet model, its components and its cross-validation.

Each function takes the fitted model as `m`, and the result of its `predict` as `fcst`. Sizes are in
inches. A season has no band, since a posterior mode has no spread, so `uncertainty` does nothing
in the pictures of one.
"""

from typing import Any

import pandas as pd

from tsfast.compat.prophet import _curves
from tsfast.compat.prophet._curves import BAND_OPACITY, FORECAST_COLOUR, Curve
from tsfast.compat.prophet._plotly import (
    plot_components_plotly,
    plot_forecast_component_plotly,
    plot_plotly,
    plot_seasonality_plotly,
)
from tsfast.compat.prophet._rows import prepared_frame, read_rows
from tsfast.compat.prophet._state import ModelState
from tsfast.compat.prophet.metrics import performance_metrics

__all__ = [
    "add_changepoints_to_plot",
    "plot",
    "plot_components",
    "plot_components_plotly",
    "plot_cross_validation_metric",
    "plot_forecast_component",
    "plot_forecast_component_plotly",
    "plot_plotly",
    "plot_seasonality",
    "plot_seasonality_plotly",
    "plot_weekly",
    "plot_yearly",
    "seasonality_plot_df",
]

Size = tuple[float, float]

_PANEL_SIZE = (9, 3)
_LEAST_UNITS_ON_AXIS = 10  # horizons are counted in the longest unit of which they span so many


def _new_axes(figsize: Size, rows: int = 1) -> list[Any]:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("pictures need matplotlib: pip install matplotlib") from error
    _, grid = plt.subplots(rows, figsize=figsize, facecolor="white", layout="tight", squeeze=False)
    return list(grid[:, 0])


def _draw(ax: Any, curve: Curve, figsize: Size = (10, 6)) -> list[Any]:
    """Draw a curve with its band and limits, on new axes if `ax` is None. Return the artists."""
    if ax is None:
        (ax,) = _new_axes(figsize)
    from matplotlib import dates, ticker

    artists = ax.plot(curve.times, curve.values, color=FORECAST_COLOUR, label="Forecast")
    for name, values in curve.limits.items():
        artists += ax.plot(curve.times, values, "k--", label=name.capitalize())
    if curve.band is not None:
        style = {"color": FORECAST_COLOUR, "alpha": BAND_OPACITY, "label": "Interval"}
        artists.append(ax.fill_between(curve.times, *curve.band, **style))
    if curve.date_format is not None:
        ax.set_xticks(curve.ticks)
        ax.xaxis.set_major_formatter(dates.DateFormatter(curve.date_format))
    elif curve.times.dtype.kind == "M":
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(ax.xaxis.get_major_locator()))
    if curve.is_fraction:
        ax.yaxis.set_major_formatter(ticker.PercentFormatter(xmax=1))
    ax.grid(alpha=0.3)
    ax.set(xlabel=curve.x_label, ylabel=curve.name)
    return artists


def plot(
    m: ModelState,
    fcst: pd.DataFrame,
    ax: Any = None,
    uncertainty: bool = True,
    plot_cap: bool = True,
    xlabel: str = "ds",
    ylabel: str = "y",
    figsize: Size = (10, 6),
    include_legend: bool = False,
) -> Any:
    """Draw the history as dots and a forecast as a line.

    Parameters
    ----------
    m : Prophet
        A fitted model.
    fcst : pandas.DataFrame
        The result of its `predict`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure of `figsize` inches.
    uncertainty, plot_cap, include_legend : bool
        Whether to draw the band, the cap and floor, and a legend.
    xlabel, ylabel : str
        The titles of the axes.

    Returns
    -------
    matplotlib.figure.Figure
    """
    curve = _curves.column_curve(m, fcst, "yhat", uncertainty, plot_cap)
    if ax is None:
        (ax,) = _new_axes(figsize)
    ax.plot(m.history["ds"].to_numpy(), m.history["y"].to_numpy(float), "k.", label="History")
    _draw(ax, curve._replace(name=ylabel, x_label=xlabel))
    if include_legend:
        ax.legend()
    return ax.figure


def plot_components(
    m: ModelState,
    fcst: pd.DataFrame,
    uncertainty: bool = True,
    plot_cap: bool = True,
    weekly_start: int = 0,
    yearly_start: int = 0,
    figsize: Size | None = None,
) -> Any:
    """Draw the trend, the holidays, one cycle of each season and the regressors, a panel each.

    Parameters
    ----------
    m : Prophet
        A fitted model.
    fcst : pandas.DataFrame
        The result of its `predict`.
    uncertainty, plot_cap : bool
        Whether to draw the trend's band, and its cap and floor.
    weekly_start, yearly_start : int
        The days after Sunday, and after the first of January, at which those cycles start.
    figsize : (float, float), optional
        The figure's width and height in inches.

    Returns
    -------
    matplotlib.figure.Figure
    """
    curves = _curves.component_curves(m, fcst, uncertainty, plot_cap, weekly_start, yearly_start)
    axes = _new_axes(figsize or (_PANEL_SIZE[0], _PANEL_SIZE[1] * len(curves)), len(curves))
    for ax, curve in zip(axes, curves, strict=True):
        _draw(ax, curve)
    return axes[0].figure


def plot_forecast_component(
    m: ModelState,
    fcst: pd.DataFrame,
    name: str,
    ax: Any = None,
    uncertainty: bool = True,
    plot_cap: bool = False,
    figsize: Size = (10, 6),
) -> list[Any]:
    """Draw the named column of a forecast, and return the artists."""
    return _draw(ax, _curves.column_curve(m, fcst, name, uncertainty, plot_cap), figsize)


def plot_weekly(
    m: ModelState,
    ax: Any = None,
    uncertainty: bool = True,
    weekly_start: int = 0,
    figsize: Size = (10, 6),
    name: str = "weekly",
) -> list[Any]:
    """Draw a weekly season by day, from `weekly_start` days after Sunday; return the artists."""
    return _draw(ax, _curves.season_curve(m, name, weekly_start, by_day=True), figsize)


def plot_yearly(
    m: ModelState,
    ax: Any = None,
    uncertainty: bool = True,
    yearly_start: int = 0,
    figsize: Size = (10, 6),
    name: str = "yearly",
) -> list[Any]:
    """Draw a yearly season, from `yearly_start` days into the year; return the artists."""
    return _draw(ax, _curves.season_curve(m, name, yearly_start), figsize)


def plot_seasonality(
    m: ModelState, name: str, ax: Any = None, uncertainty: bool = True, figsize: Size = (10, 6)
) -> list[Any]:
    """Draw one cycle of the named season, and return the artists."""
    return _draw(ax, _curves.season_curve(m, name), figsize)


def seasonality_plot_df(m: ModelState, ds: Any) -> pd.DataFrame:
    """Return a frame for `predict_seasonal_components` at the times `ds`, with every season on."""
    frame = _curves.neutral_frame(m, ds)
    return prepared_frame(m, frame, read_rows(m, frame))


def add_changepoints_to_plot(
    ax: Any,
    m: ModelState,
    fcst: pd.DataFrame,
    threshold: float = 0.01,
    cp_color: str = "r",
    cp_linestyle: str = "--",
    trend: bool = True,
) -> list[Any]:
    """Add the trend to a picture, and mark where its scaled slope changes by `threshold` or more.

    Returns the artists.
    """
    artists = ax.plot(fcst["ds"].to_numpy(), fcst["trend"], color=cp_color) if trend else []
    for time in _curves.large_changepoints(m, threshold):
        artists.append(ax.axvline(time, color=cp_color, linestyle=cp_linestyle))
    return artists


def plot_cross_validation_metric(
    df_cv: pd.DataFrame,
    metric: str,
    rolling_window: float = 0.1,
    ax: Any = None,
    figsize: Size = (10, 6),
    color: str = "b",
    point_color: str = "gray",
) -> Any:
    """Draw a metric against the horizon: a dot for each forecast, and a line for their average.

    Parameters
    ----------
    df_cv : pandas.DataFrame
        The result of `cross_validation`.
    metric, rolling_window
        As in `performance_metrics`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure of `figsize` inches.
    color, point_color : str
        The colours of the line and of the dots.

    Returns
    -------
    matplotlib.figure.Figure
    """
    dots: Any = performance_metrics(df_cv, [metric], rolling_window=-1)
    if dots is None:
        raise ValueError(
            f"{metric} cannot be drawn: mape needs no y of 0, and coverage needs bounds"
        )
    line: Any = performance_metrics(df_cv, [metric], rolling_window)
    for unit_name in ("days", "hours", "minutes", "seconds", "milliseconds"):
        unit = pd.Timedelta(f"1 {unit_name}")
        if dots["horizon"].max() >= _LEAST_UNITS_ON_AXIS * unit:
            break
    if ax is None:
        (ax,) = _new_axes(figsize)
    ax.plot(dots["horizon"] / unit, dots[metric], ".", color=point_color, alpha=0.3)
    ax.plot(line["horizon"] / unit, line[metric], color=color)
    ax.grid(alpha=0.3)
    ax.set(xlabel=f"Horizon ({unit_name})", ylabel=metric)
    return ax.figure
