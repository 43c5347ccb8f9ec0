"""Interactive pictures of a Prophet model. plotly is imported when the first is drawn."""

from typing import Any

import pandas as pd

from tsfast.compat.prophet import _curves
from tsfast.compat.prophet._curves import BAND_OPACITY, FORECAST_COLOUR, Curve
from tsfast.compat.prophet._state import ModelState

_TREND_COLOUR = "#c2410c"
# The buttons above a forecast: each one's label, and how much time it shows.
_ZOOMS = (("1w", 7, "day"), ("1m", 1, "month"), ("6m", 6, "month"), ("1y", 1, "year"))


def _new_figure(rows: int, width: float, height: float) -> Any:
    try:
        from plotly.subplots import make_subplots
    except ImportError as error:
        raise ImportError("interactive pictures need plotly: pip install plotly") from error
    figure = make_subplots(rows=rows, cols=1)
    return figure.update_layout(width=width, height=height, showlegend=False)


def _draw(figure: Any, row: int, curve: Curve, label: str) -> None:
    """Add a curve, with its band and its limits, to one row of a figure."""

    def add_line(name: str, values: Any, **style: Any) -> None:
        figure.add_scatter(
            x=curve.times, y=values, name=name, mode="lines", row=row, col=1, **style
        )

    if curve.band is not None:
        shade = f"rgba(0, 114, 178, {BAND_OPACITY})"
        add_line("Lower", curve.band[0], line_width=0)
        add_line("Upper", curve.band[1], line_width=0, fill="tonexty", fillcolor=shade)
    add_line(label, curve.values, line={"color": FORECAST_COLOUR, "width": 2})
    for name, values in curve.limits.items():
        add_line(name.capitalize(), values, line={"color": "black", "dash": "dash"})
    figure.update_xaxes(tickformat=curve.date_format, tickvals=curve.ticks, row=row, col=1)
    percent = ".1%" if curve.is_fraction else None
    figure.update_yaxes(title_text=curve.name, tickformat=percent, row=row, col=1)


def _stacked(curves: list[Curve], figsize: tuple[float, float]) -> Any:
    figure = _new_figure(len(curves), figsize[0], figsize[1] * len(curves))
    for row, curve in enumerate(curves, 1):
        _draw(figure, row, curve, curve.name)
    return figure.update_layout(margin={"t": 30, "b": 30})


def plot_plotly(
    m: ModelState,
    fcst: pd.DataFrame,
    uncertainty: bool = True,
    plot_cap: bool = True,
    trend: bool = False,
    changepoints: bool = False,
    changepoints_threshold: float = 0.01,
    xlabel: str = "ds",
    ylabel: str = "y",
    figsize: tuple[float, float] = (900, 600),
) -> Any:
    """Draw the history and a forecast with plotly.

    Parameters
    ----------
    m : Prophet
        A fitted model.
    fcst : pandas.DataFrame
        The result of its `predict`.
    uncertainty, plot_cap, trend, changepoints : bool
        Whether to draw the band, the cap and floor, the trend, and the changepoints.
    changepoints_threshold : float
        The least change of scaled slope that is marked.
    xlabel, ylabel : str
        The titles of the axes.
    figsize : (float, float)
        The width and the height, in pixels.

    Returns
    -------
    plotly.graph_objects.Figure
    """
    curve = _curves.column_curve(m, fcst, "yhat", uncertainty, plot_cap)
    figure = _new_figure(1, *figsize)
    dots = {"color": "black", "size": 4}
    figure.add_scatter(
        x=m.history["ds"], y=m.history["y"], name="Actual", mode="markers", marker=dots
    )
    _draw(figure, 1, curve, "Predicted")
    if trend:
        figure.add_scatter(
            x=curve.times, y=fcst["trend"], name="Trend", mode="lines", line_color=_TREND_COLOUR
        )
    if changepoints:
        is_marked = fcst["ds"].isin(_curves.large_changepoints(m, changepoints_threshold))
        figure.add_scatter(
            x=fcst["ds"][is_marked],
            y=fcst["trend"][is_marked],
            name="Changepoints",
            mode="markers",
            marker={"symbol": "line-ns-open", "size": 50, "color": _TREND_COLOUR},
        )
    buttons = [
        {"label": label, "count": count, "step": step, "stepmode": "backward"}
        for label, count, step in _ZOOMS
    ]
    figure.update_xaxes(
        title_text=xlabel,
        rangeslider_visible=True,
        rangeselector_buttons=[*buttons, {"step": "all"}],
    )
    return figure.update_yaxes(title_text=ylabel)


def plot_components_plotly(
    m: ModelState,
    fcst: pd.DataFrame,
    uncertainty: bool = True,
    plot_cap: bool = True,
    figsize: tuple[float, float] = (900, 200),
) -> Any:
    """Return the panels of `plot_components` as a plotly figure, each of `figsize` pixels."""
    return _stacked(_curves.component_curves(m, fcst, uncertainty, plot_cap), figsize)


def plot_forecast_component_plotly(
    m: ModelState,
    fcst: pd.DataFrame,
    name: str,
    uncertainty: bool = True,
    plot_cap: bool = False,
    figsize: tuple[float, float] = (900, 300),
) -> Any:
    """Return a plotly figure of the named column of a forecast."""
    return _stacked([_curves.column_curve(m, fcst, name, uncertainty, plot_cap)], figsize)


def plot_seasonality_plotly(
    m: ModelState, name: str, uncertainty: bool = True, figsize: tuple[float, float] = (900, 300)
) -> Any:
    """Return a plotly figure of one cycle of the named season."""
    by_day = m.seasonalities[name]["period"] == 7 and _curves.has_daily_rows(m)
    return _stacked([_curves.season_curve(m, name, by_day=by_day)], figsize)
