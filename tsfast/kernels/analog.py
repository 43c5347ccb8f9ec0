"""Readies a series for forecasting by analogues."""

import numpy as np

from tsfast.base import checks as check
from tsfast.base.checks import Floats, Ints
from tsfast.base.specs import INTERPOLATION_REACH, LOCALS, AnalogSpec
from tsfast.data.panel import Panel
from tsfast.kernels.native import core
from tsfast.kernels.neighbors import build_index, complete_points, lag_offsets, query_seconds
from tsfast.kernels.rollout import Stepper, example_columns, rollout


def interpolate(rows: Floats, upsample: int) -> Floats:
    """Return the rows with `upsample` values a step, by a Lanczos window.

    A value is NaN where its window reaches a gap or an end.
    """
    if upsample == 1:
        return rows
    reach = INTERPOLATION_REACH
    length = rows.shape[-1]
    taps = np.arange(1 - reach, reach + 1)
    distance = taps - np.arange(1, upsample)[:, None] / upsample
    window = np.sinc(distance) * np.sinc(distance / reach)
    window /= window.sum(axis=1, keepdims=True)
    # Without this, the window would bend a straight line a little.
    window -= np.outer((window * distance).sum(axis=1), taps - 0.5) / np.sum((taps - 0.5) ** 2)
    padded = np.pad(rows, [(0, 0)] * (rows.ndim - 1) + [(reach, reach)], constant_values=np.nan)
    fine = np.repeat(rows[..., None], upsample, axis=-1)
    for tap, weights in zip(taps, window.T, strict=True):
        changes = padded[..., reach + tap : reach + tap + length] - rows
        fine[..., 1:] += changes[..., None] * weights
    return fine.reshape(*rows.shape[:-1], length * upsample)


def analog_stepper(data: Panel, spec: AnalogSpec, steps: int) -> Stepper:
    """Return the analog made ready for one series, for about `steps` searches."""
    lags = spec.lags
    upsample = spec.upsample
    terms = len(spec.weights)
    fits_a_line = spec.local in ("linear", "smap")
    check.require_memory(
        6 * len(data.y) * upsample * (1 + len(data.x)) + (terms**2 if fits_a_line else 0),
        f"an analog forecast with dim={lags.dim} and upsample={upsample}",
    )
    levels = interpolate(data.y, upsample)
    x = interpolate(data.x[:, : len(data.y)], upsample)
    values = example_columns(levels, x, lags, upsample)
    offsets = lag_offsets(len(values), len(levels), lags.dim, lags.delay * upsample)
    usable = complete_points(values, offsets[: lags.dim])
    offsets[lags.dim :] += upsample
    usable[-upsample:] = False
    # Which examples a gap in x spoils depends on the lead, and only the exact scan sees that.
    # It is also the one method whose cost shrinks with the window.
    needs_a_scan = np.isnan(data.x[:, : len(data.y)]).any() or lags.window < len(data.y) // 8
    if len(x) and not needs_a_scan:
        usable &= complete_points(values, offsets)
    index = build_index(
        values, offsets, spec.weights, usable,
        manhattan=lags.manhattan, queries=steps, k=spec.k * upsample,
        method="exact" if needs_a_scan else "auto",
    )  # fmt: skip
    reach = INTERPOLATION_REACH if upsample > 1 else 0
    local = LOCALS.index(spec.local)
    gapless = not np.isnan(data.y).any()
    native = core.AnalogStepper(spec, values, levels, index, local, reach, gapless)
    k = min(spec.k, len(levels))
    fitting_seconds = 3e-10 * (k + terms) * (terms + 8) ** 2 if fits_a_line else 0
    return Stepper(native, query_seconds(index) + fitting_seconds, grain=6)


def sources(data: Panel, spec: AnalogSpec, h: int, direct: bool) -> tuple[Ints, Floats]:
    """Return the neighbours' places and weights, by step from the end of the series.

    A place is -1 where there is no neighbour.
    """
    check.require_memory(2 * h * spec.k, f"{spec.k:,} analogues for {h:,} steps")
    places = np.full((h, spec.k), -1, dtype=np.int64)
    weights = np.zeros((h, spec.k))
    stepper = analog_stepper(data, spec, h)
    assert isinstance(stepper.native, core.AnalogStepper)
    stepper.native.record_sources(places, weights)
    rollout(data, [stepper], np.array([len(data.y)], dtype=np.int64), h, direct=direct)
    return places, weights
