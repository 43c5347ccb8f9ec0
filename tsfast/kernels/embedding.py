"""Delay embedding, and the classic ways to choose its delay and its dimension."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tsfast.base import checks as check
from tsfast.base.checks import Floats, Ints
from tsfast.base.search import embeddable
from tsfast.kernels.neighbors import neighbors

_MAX_DELAY = 1000
_MAX_DIM = 12
_MAX_QUERIES = 2000
_MAX_LIBRARY = 100_000
_FALSE_RATIO = 15
_FALSE_SHARE = 0.01
_CAO_PLATEAU = 0.9


@dataclass(frozen=True)
class Choice:
    """A chosen `value`, and the `curve` that it was read from."""

    value: int
    curve: Floats


def embed(y: Any, dim: int, delay: int = 1) -> Floats:
    """Return the delay vectors of a series: y[t], y[t - delay] and so on.

    Parameters
    ----------
    y : series or 2-D array
        The columns of a table are embedded side by side.
    dim, delay : int
        A vector holds `dim` values of each column, `delay` steps apart.

    Returns
    -------
    array
        A row for each t from (dim - 1) * delay on.

    Examples
    --------
    >>> import tsfast
    >>> tsfast.embed([1, 2, 3, 4], 2, 2)
    array([[3., 1.],
           [4., 2.]])
    """
    table, dim, delay = embeddable(y, dim, delay)
    span = (dim - 1) * delay + 1
    check.require_memory((len(table) - span + 1) * dim * table.shape[1], "this embedding")
    windows = np.lib.stride_tricks.sliding_window_view(table, span, axis=0)
    return np.array(windows[:, :, ::-delay], order="C").reshape(len(windows), -1)


def _unitless(y: Floats) -> Floats:
    """Centre and scale to at most 1 in size, so that squares neither overflow nor vanish."""
    scaled = y / (np.nanmax(np.abs(y)) or 1.0)
    scaled -= np.nanmean(scaled)
    return scaled / (np.nanmax(np.abs(scaled)) or 1.0)


def autocorrelation(y: Floats, lags: int) -> Floats:
    """Return the autocorrelation at lags 0 to `lags`, with gaps as the mean. A constant has 0."""
    size = 1 << (len(y) + lags).bit_length()
    spectrum = np.fft.rfft(np.nan_to_num(_unitless(y)), size)
    products = np.fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[: lags + 1]
    return products / products[0] if products[0] > 1e-20 else np.eye(1, lags + 1)[0]


def _mutual_information(y: Floats, lags: int) -> Floats:
    """Return the mutual information at lags 0 to `lags`, in nats, over bins of equal width."""
    bins = int(np.clip(np.sqrt(len(y) / 20), 2, 32))
    scaled = _unitless(y)
    edges = np.linspace(np.nanmin(scaled), np.nanmax(scaled), bins + 1)[1:-1]
    cells = np.where(np.isnan(y), bins, np.searchsorted(edges, scaled))  # gaps get a last bin
    curve = np.zeros(lags + 1)
    for lag in range(lags + 1):
        pairs = cells[lag:] * (bins + 1) + cells[: len(y) - lag]
        counts = np.bincount(pairs, minlength=(bins + 1) ** 2).reshape(bins + 1, -1)[:-1, :-1]
        joint = counts / max(counts.sum(), 1)
        apart = np.outer(joint.sum(axis=1), joint.sum(axis=0))
        seen = joint > 0
        curve[lag] = np.sum(joint[seen] * np.log(joint[seen] / apart[seen]))
    return curve


def _first(flags: Any, otherwise: int) -> int:
    """Return the position of the first true flag, counted from 1, or `otherwise`."""
    return int(np.argmax(flags)) + 1 if np.any(flags) else otherwise


def _observed(y: Any, least: int, task: str) -> Floats:
    """Return `y` as a series, which must have the `least` values that the task needs."""
    values = check.as_series("y", y)
    if (count := np.count_nonzero(~np.isnan(values))) < least:
        raise ValueError(f"{task} needs at least {least} values, but y has {count}")
    return values


def select_delay(y: Any, method: str = "acf") -> Choice:
    """Choose the delay of an embedding.

    Parameters
    ----------
    y : series
        The values, in which NaN is a gap.
    method : {"acf", "ami"}
        "acf" takes the autocorrelation's first zero, or else its first minimum (Suzuki and Ota
        2008). "ami" takes the first minimum of the average mutual information. Without one, the
        delay is where the curve has fallen to 1/e, or else 1.

    Returns
    -------
    Choice
        The delay as `value`, and the `curve` from lag 0 on.

    Examples
    --------
    >>> import numpy as np, tsfast
    >>> tsfast.select_delay(np.sin(np.arange(500) / 6)).value
    10
    """
    check.one_of("method", method, ("acf", "ami"))
    values = _observed(y, 4, "select_delay")
    lags = min(max(len(values) // 4, 2), _MAX_DELAY)
    if method == "acf":
        curve = autocorrelation(values, lags)
    else:
        curve = _mutual_information(values[-_MAX_LIBRARY:], min(lags, 200))
    delay = _first(curve[1:] <= curve[0] / np.e, 1)
    delay = _first(curve[1:-1] < curve[2:], delay)
    if method == "acf":
        delay = _first(curve[1:] <= 1e-12, delay)
    return Choice(delay, curve)


def _distinct_neighbours(y: Floats, dim: int, delay: int) -> tuple[Floats, Floats]:
    """Return, for some points, the distance to the nearest other and their gap one lag further.

    A duplicate says nothing about unfolding, so of duplicates only the first is used.
    """
    points = embed(y, dim + 1, delay)
    complete = np.flatnonzero(~np.isnan(points).any(axis=1))
    rows: Ints = np.sort(complete[np.unique(points[complete, :dim], axis=0, return_index=True)[1]])
    places = rows + dim * delay
    asked = places[:: len(places) // _MAX_QUERIES + 1]
    distances, indices = neighbors(y, dim, delay, k=1, library=places, queries=asked, exclude=delay)
    paired = indices[:, 0] >= 0
    further = y[asked[paired] - dim * delay] - y[indices[paired, 0] - dim * delay]
    return distances[paired, 0], np.abs(further)


def select_dim(y: Any, delay: int = 1, method: str = "fnn") -> Choice:
    """Choose the dimension of an embedding, of at most 12.

    Parameters
    ----------
    y : series
        The values, in which NaN is a gap.
    delay : int
        The steps from one lag to the next. Points within it in time are not neighbours.
    method : {"fnn", "cao"}
        "fnn" counts the false nearest neighbours, which one more lag moves 15 times further apart.
        It takes the first dimension with at most 1% of them, or else the one with the fewest.
        "cao" takes the first at which Cao's ratio E1, in Euclidean distance, reaches 0.9.

    Returns
    -------
    Choice
        The dimension as `value`, and the `curve`, whose entry d - 1 belongs to dimension d.

    Examples
    --------
    >>> import numpy as np, tsfast
    >>> tsfast.select_dim(np.sin(np.arange(500) / 6), delay=9).value
    2
    """
    check.one_of("method", method, ("fnn", "cao"))
    delay = check.whole("delay", delay)
    values = _unitless(_observed(y, 4 * delay + 6, f"select_dim with delay={delay}"))
    # Rounding to far below any real detail makes duplicates of values that differ by a last bit.
    values = np.round(values[-max(_MAX_LIBRARY, 30 * delay) :], 11)
    dims = min(_MAX_DIM, max(1, len(values) // (2 * delay) - 1))
    ratios = []
    highest = dims + 1 if method == "cao" else dims  # Cao's ratio compares each with the next
    for dim in range(1, highest + 1):
        distance, further = _distinct_neighbours(values, dim, delay)
        ratios.append(further / distance if len(distance) else np.zeros(1))
    if method == "fnn":
        curve = np.array([np.mean(ratio >= _FALSE_RATIO) for ratio in ratios])
        return Choice(_first(curve <= _FALSE_SHARE, int(curve.argmin()) + 1), curve)
    growth = np.array([np.hypot(1, ratio).mean() for ratio in ratios])
    curve = growth[1:] / growth[:-1]
    return Choice(_first(curve >= _CAO_PLATEAU, int(curve.argmax()) + 1), curve)
