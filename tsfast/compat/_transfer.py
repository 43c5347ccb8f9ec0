"""Applies a fitted model to values that come without times, so that their place must be found."""

import copy
import math

import numpy as np

from tsfast._protocol import needs_of
from tsfast.base.checks import Flags, Floats
from tsfast.data.notices import notify
from tsfast.data.panel import Panel
from tsfast.evaluation.scores import naive_error
from tsfast.models.base import Model, appended
from tsfast.storage.saved import fitted_of

_LEAST_OVERLAP = 8
_ROUNDING = 1e-12  # of a value
_SHARE_OF_A_STEP = 1e-3  # so that small steps on a huge level are not taken for rounding
_LONGEST_CYCLE = 100_000
_UNSUITED = 2.5  # times the error that the model had on its own series


def _rows_already_seen(known: Floats, y: Floats) -> int:
    """Return the length of the longest start of `y` that ends `known`, or 0 if it may be chance."""
    # The same values may differ in their last bits, if another platform or a text file gave them.
    usual_step = np.nan_to_num(naive_error(known, 1))
    tolerance = np.minimum(_ROUNDING * np.abs(known), _SHARE_OF_A_STEP * usual_step)

    def agree(values: Floats, last_rows: int) -> Flags:
        expected = known[-last_rows:]
        both_missing = np.isnan(values) & np.isnan(expected)
        return both_missing | (np.abs(values - expected) <= tolerance[-last_rows:])

    ends = np.flatnonzero(agree(y, 1))[::-1] + 1
    for end in ends[ends >= min(_LEAST_OVERLAP, len(known))].tolist():
        shared = min(end, len(known))
        if agree(y[end - shared : end], shared).all():
            return int(end)
    return 0


def _profile(y: Floats, cycle: int) -> Floats:
    """Return the mean change at each point of the cycle, so that no trend gets in the way."""
    changes = np.diff(y)
    slots = np.arange(1, len(y)) % cycle
    seen = ~np.isnan(changes)
    counts = np.maximum(np.bincount(slots[seen], minlength=cycle), 1)
    means = np.bincount(slots[seen], changes[seen], cycle) / counts
    return means / (np.abs(means).max() or 1.0)


def _phase(known: Floats, y: Floats, cycle: int) -> int:
    """Return the point of the cycle of `known` at which `y` begins."""
    known_spectrum = np.fft.rfft(_profile(known, cycle))
    spectrum = np.fft.rfft(_profile(y, cycle))
    return int(np.argmax(np.fft.irfft(known_spectrum * spectrum.conj(), cycle).round(9)))


def _relative_error(model: Model, y: Floats, season: int) -> float:
    """Return the error of the last one-step forecasts of `y`, over the better naive one's."""
    count = max(min(len(y) // 2, 100), 1)
    errors = np.abs(fitted_of(model).in_sample(count) - y[-count:])
    naive = np.fmin(naive_error(y, 1), naive_error(y, season))
    known = errors[~np.isnan(errors)]
    return float(known.mean() / naive) if len(known) and naive > 0 else 0.0


def applied_to(model: Model, known: Panel, series: Panel) -> Model:
    """Return a copy of the model that was fitted on `known`, which goes on from `series`."""
    if seen := _rows_already_seen(known.y, series.y):
        return appended(model, series.y[seen:], series.x[:, seen:].T)
    seasons = getattr(model, "seasons_", [getattr(model, "season_", 1)])
    cycle = min(math.lcm(*map(round, seasons)), _LONGEST_CYCLE)
    gap = np.full((_phase(known.y, series.y, cycle) - len(known.y) - 1) % cycle + 1, np.nan)
    moved = appended(model, gap, np.tile(gap[:, None], len(series.x)))
    moved = appended(moved, series.y, series.x.T)
    season = round(min(seasons, default=1))
    usual = max(_relative_error(model, known.y, season), 0.5)
    if (
        len(series.y) < needs_of(model).least
        or _relative_error(moved, series.y, season) <= _UNSUITED * usual
    ):
        return moved
    notify(f"the parameters of {model!r} do not suit this series, so it was fitted afresh")
    return copy.copy(model).fit(series)
