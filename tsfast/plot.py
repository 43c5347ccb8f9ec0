"""Pictures of plain arrays. The module is private, and imports matplotlib at the first picture."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tsfast.base.checks import Flags, Floats

_PAST = "#3b4252"
_FORECAST = "#0b6fb8"
_TOP = "#c2410c"
_BOTTOM = "#15803d"
_MOST_POINTS = 20_000
_LEAST_PAST = 200
_MOST_COMPONENTS = 10
_MOST_LABELS = 30  # on one side of a heat map
_FORMATS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")

Bands = Mapping[float, tuple[Floats, Floats]]


def _pyplot() -> Any:
    """Import pyplot, or say how to get it."""
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("pictures need matplotlib: pip install matplotlib") from error
    return plt


def figure(rows: int = 1, height: float = 4.2) -> list[Any]:
    """Return the axes of a new figure, one above the other."""
    grid = _pyplot().subplots(rows, figsize=(9, height), layout="constrained", squeeze=False)[1]
    return list(grid[:, 0])


def require_format(path: str) -> None:
    """Check that a picture of this name can be written, and draw without a display from now on."""
    _pyplot().switch_backend("agg")  # a file needs no display
    if Path(path).suffix.lower() not in _FORMATS:
        raise ValueError(f"a picture's name ends in {', '.join(_FORMATS)}; {path!r} does not")


def save(ax: Any, path: Path) -> None:
    """Write the figure that holds these axes, and close it."""
    ax.figure.savefig(path, dpi=130)
    _pyplot().close(ax.figure)


def _literal(text: str) -> str:
    """Escape dollar signs, of which two would start a formula."""
    return text.replace("$", r"\$")


def _times(index: Any) -> Any:
    """Return an index as an array that matplotlib can draw, in local time."""
    if hasattr(index, "to_timestamp"):
        index = index.to_timestamp()
    return np.asarray(index.tz_localize(None) if getattr(index, "tz", None) else index)


def _finish(ax: Any, title: str, xlabel: str = "", ylabel: str = "") -> Any:
    """Give axes their title, labels and legend in the package's style, and return them."""
    import matplotlib.dates as dates

    ax.set_title(_literal(title), loc="left", fontweight="bold")
    ax.set(xlabel=_literal(xlabel), ylabel=_literal(ylabel))
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.25)
    if isinstance(locator := ax.xaxis.get_major_locator(), dates.AutoDateLocator):
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    if len(labels := ax.get_legend_handles_labels()[1]) > 1:
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.2 if xlabel else -0.1)}
        ax.legend(frameon=False, ncols=min(len(labels), 5), **place)
    return ax


def say_cut(ax: Any, shown: int, whole: int) -> None:
    """Note in the corner that only the latest values are shown, if so."""
    if shown < whole:
        ax.set_title(f"last {shown:,} of {whole:,} values", loc="right", size="small", color=_PAST)


def say_below(ax: Any, text: str) -> None:
    """Write a small remark below the axes and their legend."""
    ax.set_xlabel(text, size="small", color=_PAST, labelpad=32 if ax.get_legend() else 4)


def _bands(ax: Any, times: Any, bands: Bands) -> None:
    """Shade the intervals, the narrower the darker."""
    for rank, level in enumerate(sorted(bands, reverse=True)):
        style = {
            "color": _FORECAST,
            "alpha": min(0.13 + 0.09 * rank, 0.4),
            "label": f"{level:g}% interval",
        }
        if len(times) == 1:
            ax.vlines(times, *bands[level], linewidth=6, **style)
        else:
            ax.fill_between(times, *bands[level], linewidth=0, **style)


def fan(
    quantiles: Mapping[float, Floats],
) -> tuple[dict[float, tuple[Floats, Floats]], dict[float, Floats]]:
    """Return the bands that pairs of quantiles make, by level, and those with no partner."""
    partners = {
        p: round(1 - p, 12) for p in quantiles if p != 0.5 and round(1 - p, 12) in quantiles
    }
    bands = {
        round(100 - 200 * p, 9): (quantiles[p], quantiles[q]) for p, q in partners.items() if p < q
    }
    return bands, {p: values for p, values in quantiles.items() if p not in partners}


def _rows_before(h: int) -> int:
    """Return how many past rows to draw before a forecast of h steps."""
    return max(_LEAST_PAST, 4 * h)


def _widen_flat_panels(panels: list[Any]) -> None:
    """Give each panel at least a third of the widest range, so that a tiny part looks tiny."""
    limits = [ax.get_ylim() for ax in panels]
    least_range = max((high - low for low, high in limits), default=0) / 3
    for ax, (low, high) in zip(panels, limits, strict=True):
        margin = max(least_range - (high - low), 0) / 2
        ax.set_ylim(low - margin, high + margin)


def components(
    past_index: Any, past: Mapping[str, Floats], index: Any, coming: Mapping[str, Floats]
) -> Any:
    """Draw a panel for each component, and return empty axes above them for the forecast.

    Components that are all zero are left out, and so are the smallest of more than ten.
    """
    recent = slice(-_rows_before(len(index)), None)
    sizes = {
        name: np.nanmax(np.abs(np.append(past[name][recent], values)))
        for name, values in coming.items()
    }
    nonzero = [name for name in sizes if sizes[name] > 0]
    largest = sorted(nonzero, key=sizes.__getitem__)[-_MOST_COMPONENTS:]
    names = [name for name in nonzero if name in largest]
    heights = [2.6] + [1.0] * len(names)
    grid = _pyplot().subplots(
        len(heights),
        figsize=(9, 1.25 * sum(heights) + 0.6),
        height_ratios=heights,
        layout="constrained",
        sharex=True,
        squeeze=False,
    )[1]
    top, *panels = grid[:, 0]
    marker = "o" if len(index) <= 12 else None
    for ax, name in zip(panels, names, strict=True):
        ax.plot(_times(past_index[recent]), past[name][recent], color=_PAST, linewidth=1)
        ax.plot(_times(index), coming[name], color=_FORECAST, marker=marker, markersize=3)
        ax.ticklabel_format(axis="y", useOffset=False)
        _finish(ax, name)
    _widen_flat_panels(panels)
    if len(names) < len(nonzero):
        say_below(panels[-1], f"The largest {len(names)} of {len(nonzero)} components.")
    return top


def forecast(
    past_index: Any,
    past: Floats,
    index: Any,
    mean: Floats,
    bands: Bands,
    title: str,
    ax: Any = None,
    quantiles: Mapping[float, Floats] | None = None,
    outliers: tuple[Any, Floats] | None = None,
) -> Any:
    """Draw a series, and forecasts that may follow it or lie over it.

    A long past is cut. `quantiles` are drawn as dotted lines, and `outliers` holds the times and
    values to ring.
    """
    ax = ax or figure()[0]
    beneath = np.array_equal(_times(past_index), _times(index))
    if not beneath:
        shown = _rows_before(len(mean))
        whole = len(past)
        past_index = past_index[-shown:]
        past = past[-shown:]
        say_cut(ax, len(past), whole)
    style = {"linewidth": 3.5, "alpha": 0.3} if beneath else {"linewidth": 1.1}
    ax.plot(_times(past_index), past, color=_PAST, label="observed" if len(past) else None, **style)
    if outliers is not None and (drawn := _times(outliers[0]) >= _times(past_index)[0]).any():
        marked = _times(outliers[0])[drawn], outliers[1][drawn]
        ax.plot(*marked, "o", color=_TOP, fillstyle="none", label="outlier, discounted")
    marker = "o" if len(mean) <= 12 else None
    ax.plot(_times(index), mean, color=_FORECAST, marker=marker, markersize=3, label="forecast")
    _bands(ax, _times(index), bands)
    for p, values in (quantiles or {}).items():
        ax.plot(_times(index), values, ":", marker=marker and "_", label=f"quantile {p:g}")
    return _finish(ax, title)


def curves(
    x: Any, lines: Mapping[str, Floats], title: str, xlabel: str, ylabel: str, ax: Any = None
) -> Any:
    """Draw named lines against `x`, from 0 up. One named "naive" is dashed."""
    ax = ax or figure()[0]
    for name, values in lines.items():
        style = {"color": _PAST, "linestyle": "--"} if name == "naive" else {}
        ax.plot(
            x,
            values,
            marker="o" if len(x) <= 30 else None,
            markersize=3,
            label=_literal(name),
            **style,
        )
    ax.set_ylim(bottom=0)
    if np.asarray(x).dtype.kind == "i":
        ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    return _finish(ax, title, xlabel, ylabel)


def rates(rows: Mapping[str, tuple[float, float, float]], title: str) -> Any:
    """Draw hit rates beside a coin. Each row holds a rate and the ends of its interval."""
    ax = figure(height=2.8)[0]
    rate, low, high = 100 * np.array(list(rows.values())).T
    ax.axvline(50, color=_PAST, linewidth=0.8, linestyle="--")
    ax.hlines(list(rows), low, high, color=_FORECAST)
    ax.plot(rate, list(rows), "o", color=_FORECAST)
    ax.set_ylim(len(rows) - 0.5, -0.5)
    return _finish(ax, title, "hit rate in %, with its 95% interval")


def against(actual: Floats, forecasts: Floats, title: str, ax: Any) -> Any:
    """Draw forecasts against what came, with the line on which they agree."""
    ax.axline((0, 0), slope=1, color=_PAST, linewidth=0.8)
    ax.scatter(actual, forecasts, s=12, alpha=0.5, color=_FORECAST, linewidths=0)
    return _finish(ax, title, "actual", "forecast")


def side_by_side(columns: int, height: float = 4.2) -> list[Any]:
    """Return the axes of a new figure, in one row."""
    return list(_pyplot().subplots(1, columns, figsize=(9, height), layout="constrained")[1])


def log_curves(x: Floats, lines: Mapping[str, Floats], xlabel: str) -> list[Any]:
    """Draw a panel for each line, on logarithmic axes, which leave out zeros."""
    axes = side_by_side(len(lines), 3.2)
    for ax, (title, values) in zip(axes, lines.items(), strict=True):
        shown = values > 0
        ax.plot(x[shown], values[shown], color=_FORECAST, marker="o", markersize=3)
        if shown.any():
            ax.set(xscale="log", yscale="log")
        if shown.any() and x[shown].max() > 3 * x[shown].min():
            ax.tick_params(axis="x", which="minor", labelbottom=False)
        _finish(ax, title, xlabel)
    return axes


def _outline(values: Floats) -> Any:
    """Return the rows to draw: of a long series, the lowest and the highest of each stretch."""
    if len(values) <= _MOST_POINTS:
        return slice(None)
    size = 2 * len(values) // _MOST_POINTS
    stretches = np.pad(values, (0, -len(values) % size), mode="edge").reshape(-1, size)
    lows = np.nan_to_num(stretches, nan=np.inf).argmin(axis=1)
    highs = np.nan_to_num(stretches, nan=-np.inf).argmax(axis=1)
    return np.unique(size * np.arange(len(stretches)) + np.array([lows, highs]))


def anomalies(
    index: Any, values: Floats, bands: Bands, is_flagged: Flags, title: str, ax: Any
) -> Any:
    """Draw a series over the intervals that were expected of it, and mark the flagged values."""
    times = _times(index)
    thinned = _outline(values)
    ax.plot(times[thinned], values[thinned], color=_PAST, linewidth=0.7, label="observed")
    style = {"color": _TOP, "markersize": 3.5, "label": "flagged"}
    ax.plot(times[is_flagged], values[is_flagged], "o", **style)
    low, high = ax.get_ylim()
    margin = (high - low) / 4  # the first intervals can be far wider than the series
    drawn = {level: np.clip(ends, low - margin, high + margin) for level, ends in bands.items()}
    _bands(ax, times[thinned], {level: tuple(ends[:, thinned]) for level, ends in drawn.items()})
    return _finish(ax, title)


def turns(
    index: Any,
    values: Floats,
    places: Any,
    kinds: Any,
    title: str,
    next_turn: tuple[Any, Floats, Mapping[float, tuple[Any, Floats]]] | None = None,
    ax: Any = None,
) -> Any:
    """Draw a series with its turns, which are of these `kinds` and at these `places`.

    `next_turn` holds a time and a value, and by level the times and values that bound them.
    """
    ax = ax or figure()[0]
    times = _times(index)
    thinned = _outline(values)
    size = 36 if len(places) <= 100 else 9
    ax.plot(times[thinned], values[thinned], color=_PAST, linewidth=0.7, label="observed")
    ax.plot(times[places], values[places], color=_FORECAST, linewidth=1, alpha=0.6)
    for kind, marker, colour, name in ((1, "v", _TOP, "top"), (-1, "^", _BOTTOM, "bottom")):
        chosen = places[kinds == kind]
        style = {"marker": marker, "color": colour, "zorder": 3, "label": name}
        ax.scatter(times[chosen], values[chosen], size, **style)
    if next_turn is not None:
        time, value, boxes = next_turn
        ax.scatter(
            _times(time), value, marker="*", s=140, color=_FORECAST, zorder=4, label="next turn"
        )
        leg = np.append(times[places[-1:]], _times(time)), np.append(values[places[-1:]], value)
        ax.plot(*leg, color=_FORECAST, linewidth=1, linestyle="--")
        for rank, level in enumerate(sorted(boxes, reverse=True)):
            span, (low, high) = boxes[level]
            style = {"color": _FORECAST, "alpha": min(0.13 + 0.09 * rank, 0.4)}
            ax.fill_between(_times(span), low, high, label=f"{level:g}% interval", **style)
    return _finish(ax, title)


def convergence(sizes: Any, skills: Floats, band: Floats, title: str, ax: Any = None) -> Any:
    """Draw the skill of cross mapping by library size, over the surrogates' band."""
    ax = ax or figure()[0]
    if not np.isnan(band).all():
        ax.fill_between(
            sizes, *band, color=_PAST, alpha=0.2, linewidth=0, label="surrogates, 5% to 95%"
        )
    ax.plot(sizes, skills, color=_FORECAST, marker="o", markersize=4, label="cause")
    return _finish(ax, title, "library size", "skill (correlation)")


def heat_map(
    values: Floats, names: list[str], title: str, xlabel: str, ylabel: str, ax: Any = None
) -> Any:
    """Draw a square table of values from 0 to 1, whose rows and columns have these names."""
    ax = ax or _pyplot().subplots(figsize=(7.5, 6.2), layout="constrained")[1]
    ax.figure.colorbar(ax.imshow(values, vmin=0, vmax=1, cmap="viridis"), ax=ax, extend="min")
    places = range(0, len(names), math.ceil(len(names) / _MOST_LABELS))
    labels = [_literal(names[place][:24]) for place in places]
    ax.set_xticks(places, labels, rotation=45, ha="right")
    ax.set_yticks(places, labels)
    _finish(ax, title, xlabel, ylabel).grid(False)
    return ax
