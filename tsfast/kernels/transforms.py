"""The scale on which each series' effects add up: to it, within it, and back from it.

In each function, `series` names the series of each entry on the first axis of the other arrays.
"""

from typing import Protocol

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.kernels.native import core


class Scales(Protocol):
    """The scale of each series, as `ts_transforms` in csrc/regression/regression.h describes it."""

    @property
    def forms(self) -> Ints:
        """The number of each series' form."""

    @property
    def centres(self) -> Floats:
        """What is subtracted from each series' values."""

    @property
    def units(self) -> Floats:
        """What they are then divided by."""

    @property
    def highs(self) -> Floats:
        """The highest training value of each series, once transformed."""


def _flat(values: Floats) -> Floats:
    return np.ascontiguousarray(values, np.float64).ravel()


def _table(scales: Scales, series: Ints, size: int) -> core.TransformTable:
    by_series = _flat(scales.centres), _flat(scales.units), _flat(scales.highs)
    forms = np.ascontiguousarray(scales.forms, np.int64)
    return core.TransformTable(forms, *by_series, np.ascontiguousarray(series, np.int64), size)


def forward(scales: Scales, series: Ints, y: Floats) -> Floats:
    """Return the values as the regression sees them."""
    out = np.empty(y.shape)
    _table(scales, series, y.size).forward(_flat(y), out.ravel())
    return out


def shifted(scales: Scales, series: Ints, y: Floats, effects: Floats, sign: int) -> Floats:
    """Return the values with the effects put in (`sign` 1) or taken out (-1).

    `effects` has the shape of `y`, or one effect for all of its last axis.
    """
    out = np.empty(y.shape)
    _table(scales, series, y.size).shift(_flat(y), _flat(effects), sign, out.ravel())
    return out


def quantiles(scales: Scales, series: Ints, centres: Floats, deviations: Floats) -> Floats:
    """Return the values at `deviations` (origin, step, knot) from `centres` (origin, step)."""
    out = np.empty(deviations.shape)
    _table(scales, series, out.size).quantiles(_flat(deviations), _flat(centres), out.ravel())
    return out
