"""The scale on which each series' effects add up."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from tsfast._records import record
from tsfast.base.by_series import BySeries
from tsfast.base.checks import Flags, Floats, Ints
from tsfast.data.panel import Panel
from tsfast.kernels import transforms as kernel

# With a larger share of zeros, logarithms would make too much of them.
_MOST_ZEROS = 0.2
# What is added before a logarithm, as a share of the mean: more if the series comes near zero.
_LOG_OFFSET = 0.005
_LOG_OFFSET_AT_ZERO = 0.1


class Form(IntEnum):
    """What the regression sees of u = (y - centre) / unit."""

    LOG = 0  # log(1 + u), so that effects multiply
    ROOT = 1  # the root of u, for a series that is often closed, such as the sun's power
    ASINH = 2  # straight near the centre and a logarithm far from it, for values of either sign
    RATE = 3  # u itself, for sparse counts; an effect multiplies their rate by one plus itself


def _means(data: Panel, values: Floats) -> Floats:
    """Return each series' mean, or 0 if it has no value. No sum overflows."""
    counts = np.maximum(data.counted(~np.isnan(values)), 1)
    shares = np.where(np.isnan(values), 0, values) / counts.repeat(data.lengths)
    return np.add.reduceat(shares, data.offsets[:-1])


@record("transforms")
@dataclass(frozen=True)
class Transforms:
    """The transform of each series, whose `Form` is applied to (y - centre) / unit.

    `highs` holds the highest training value, once transformed. The methods take `series`, which
    names the series of each entry on the arrays' first axis.
    """

    forms: BySeries[Ints]
    centres: BySeries[Floats]
    units: BySeries[Floats]
    highs: BySeries[Floats]

    @staticmethod
    def of(data: Panel, was_closed: Flags) -> "Transforms":
        """Choose each series' transform by its values, in which closed rows are gaps."""
        seen = data.counted(~np.isnan(data.y))
        zeros = data.counted(data.y == 0)
        closed = data.counted(was_closed)
        lows = np.fmin.reduceat(data.y, data.offsets[:-1])
        forms = np.full(data.count, Form.LOG, dtype=np.int64)
        forms[zeros + closed > _MOST_ZEROS * (seen + closed)] = Form.ROOT
        forms[zeros > _MOST_ZEROS * seen] = Form.RATE
        forms[lows < 0] = Form.ASINH

        means = _means(data, data.y)
        log_offsets = np.maximum(_LOG_OFFSET * means, _LOG_OFFSET_AT_ZERO * means - 2 * lows)
        units = np.where(forms == Form.LOG, log_offsets, means)
        if (lows < 0).any():
            deviations = np.abs(data.y - means.repeat(data.lengths))
            units = np.where(lows < 0, 2 * _means(data, deviations), units)
        units = np.where(units > 1e-300, units, 1.0)
        transforms = Transforms(forms, np.where(lows < 0, means, 0.0), units, np.zeros_like(units))
        highs = np.fmax.reduceat(data.y, data.offsets[:-1])
        return replace(transforms, highs=transforms.forward(np.arange(data.count), highs))

    def forward(self, series: Ints, y: Floats) -> Floats:
        """Return the values as the regression sees them."""
        return kernel.forward(self, series, y)

    def quantiles(self, series: Ints, centres: Floats, deviations: Floats) -> Floats:
        """Return the values at `deviations` (origin, step, knot) from `centres` (origin, step)."""
        return kernel.quantiles(self, series, centres, deviations)

    def shifted(self, series: Ints, y: Floats, effects: Floats, sign: int) -> Floats:
        """Return the values with the effects put in (`sign` 1) or taken out (-1)."""
        return kernel.shifted(self, series, y, effects, sign)
