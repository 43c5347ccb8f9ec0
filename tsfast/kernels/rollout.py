"""Forecasts from many origins by analogues, nets, or a blend of them that is fed back."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tsfast.base import checks as check
from tsfast.base.checks import Floats, Ints
from tsfast.base.specs import Lags
from tsfast.data.panel import Panel
from tsfast.kernels.native import core
from tsfast.kernels.parallel import run


@dataclass(frozen=True)
class Stepper:
    """A model made ready for one series, with its rough cost for one step of one origin."""

    native: core.Stepper
    seconds: float
    grain: int


def carry_forward(rows: Floats) -> Floats:
    """Fill each gap with the last value before it in its row, or 0 if there is none."""
    gaps = np.isnan(rows)
    if not gaps.any():
        return np.ascontiguousarray(rows)
    latest = np.maximum.accumulate(np.where(gaps, 0, np.arange(rows.shape[-1])), axis=-1)
    return np.ascontiguousarray(np.nan_to_num(np.take_along_axis(rows, latest, axis=-1)))


def example_columns(levels: Floats, x: Floats, lags: Lags, upsample: int = 1) -> Floats:
    """Return what examples are drawn from: the levels or their differences, then `x`."""
    embedded = levels
    if lags.difference:
        embedded = np.full_like(levels, np.nan)
        embedded[upsample:] = levels[upsample:] - levels[:-upsample]
    return np.ascontiguousarray(np.vstack([embedded, x])) if len(x) else embedded[None]


def rollout(
    data: Panel,
    parts: Sequence[Stepper],
    origins: Ints,
    h: int,
    *,
    direct: bool = False,
    shares: Sequence[float] = (1.0,),
) -> Floats:
    """Return forecasts by origin and step, by a blend of the `parts` in their `shares`.

    Each step is fed back, unless the forecast is `direct`.
    """
    check.require_memory(len(origins) * h, f"{h:,} steps from {len(origins):,} origins")
    out = np.empty((len(origins), h))
    x = carry_forward(data.x)
    natives = [part.native for part in parts]

    def work(rows: slice, stop: core.Stop) -> None:
        core.rollout_forecast(data.y, x, natives, shares, direct, origins[rows], out[rows], stop)

    # Gaps just before an origin are steps too, and there may be very many.
    steps = h + np.count_nonzero(np.isnan(data.y)) / len(data.y) ** 0.5
    seconds = steps * sum(part.seconds for part in parts)
    run(work, len(origins), seconds, grain=max(part.grain for part in parts))
    return out
