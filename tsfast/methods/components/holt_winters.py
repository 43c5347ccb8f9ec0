"""The trend and the season of `HoltWinters`, from its own states.

A row's parts are those of its one-step forecast, so `other` is that forecast's error. The states
follow from the errors, since each value moves only its own slot (Hyndman and others, Forecasting
with Exponential Smoothing, 2008, in the error-correction form):

    additive:        slot += gamma * (y - forecast)
    multiplicative:  slot *= 1 + gamma * (y / forecast - 1)
"""

import numpy as np

from tsfast.base.checks import Floats
from tsfast.base.specs import PARAMETERS
from tsfast.data.panel import Panel
from tsfast.kernels import smoothing
from tsfast.methods.components.names import TREND, Parts, season_name
from tsfast.methods.smoothing import HoltWintersFit

# The limits that csrc/smoothing/smoothing.c puts on a factor when a series collapses.
_LARGEST_RATIO = 100
_LEAST_FACTOR = 1e-3


def holt_winters_parts(fit: HoltWintersFit, data: Panel, h: int) -> Parts:
    """Return the parts of one series' rows and `h` more, which are 0 before its first value."""
    skipped = max(fit.first_row - data.first_row, 0)
    y = np.append(data.y[skipped:], np.full(h, np.nan))
    leading_gaps = int(np.isnan(y).argmin())
    origins = np.arange(leading_gaps, len(y), dtype=np.int64)
    # Across gaps, one-step forecasts are those of many steps.
    forecasts = smoothing.forecast(y, fit.parameters[None], np.ones(1), origins, 1)[:, 0]
    padding = (skipped + leading_gaps, 0)
    first_slots = np.roll(fit.parameters[len(PARAMETERS) :], -leading_gaps)
    period = len(first_slots)
    if period == 1:
        return {TREND: np.pad(forecasts, padding)}

    gamma = fit.parameters[PARAMETERS.index("gamma")]
    multiplies = bool(fit.parameters[PARAMETERS.index("multiplies")])
    follow = _multiplying_slots if multiplies else _adding_slots
    by_cycle = follow(
        first_slots, gamma, _by_cycle(y[origins], period), _by_cycle(forecasts, period)
    )
    slots = by_cycle.ravel()[: len(origins)]
    # The slots may all drift one way, and their mean then belongs to the trend.
    moves = np.diff(by_cycle, axis=0).ravel()[: len(origins) - 1]
    centres = first_slots.mean() + np.append(0, np.cumsum(moves / period))
    trend = forecasts / slots * centres if multiplies else forecasts - slots + centres
    return {TREND: np.pad(trend, padding), season_name(period): np.pad(forecasts - trend, padding)}


def _by_cycle(values: Floats, period: int) -> Floats:
    return np.append(values, np.full(-len(values) % period, np.nan)).reshape(-1, period)


def _adding_slots(first_slots: Floats, gamma: float, y: Floats, forecasts: Floats) -> Floats:
    """Return the slots before each cycle of `y` (cycle, slot), and after the last."""
    return np.cumsum(np.vstack([first_slots, gamma * np.nan_to_num(y - forecasts)]), axis=0)


def _multiplying_slots(first_slots: Floats, gamma: float, y: Floats, forecasts: Floats) -> Floats:
    """Return the factors before each cycle of `y` (cycle, slot), and after the last."""
    is_read = y > 0
    with np.errstate(all="ignore"):
        ratios = np.where(is_read, y / np.maximum(forecasts, 0), 1)
        slots: Floats = np.vstack([first_slots, 1 + gamma * (ratios - 1)]).cumprod(axis=0)
        is_within_limits = (ratios * slots[:-1] <= _LARGEST_RATIO) & (slots[1:] >= _LEAST_FACTOR)
    # A limit breaks the running product, so the rare series that meets one goes on cycle by cycle.
    limited_cycles = np.flatnonzero(~is_within_limits.all(axis=1))
    for cycle in range(limited_cycles.min(initial=len(y)), len(y)):
        before = slots[cycle]
        targets = np.minimum(ratios[cycle] * before, _LARGEST_RATIO)
        moved = np.maximum(before + gamma * (targets - before), _LEAST_FACTOR)
        slots[cycle + 1] = np.where(is_read[cycle], moved, before)
    return slots
