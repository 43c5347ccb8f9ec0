"""The scale on which each series' effects add up."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property, partial

import numpy as np

from tsfast._records import record
from tsfast.base.by_series import BySeries
from tsfast.base.checks import LARGEST_VALUE, Flags, Floats, Ints
from tsfast.data.panel import Panel

# With a larger share of zeros, logarithms would make too much of them.
_MOST_ZEROS = 0.2
# What is added before a logarithm, as a share of the mean: more if the series comes near zero.
_LOG_OFFSET = 0.005
_LOG_OFFSET_AT_ZERO = 0.1
_LEAST_RATE_FACTOR = 0.1


class Form(IntEnum):
    """What the regression sees of u = (y - centre) / unit."""

    LOG = 0  # log(1 + u), so that effects multiply
    ROOT = 1  # the root of u, for a series that is often closed, such as the sun's power
    ASINH = 2  # straight near the centre and a logarithm far from it, for values of either sign
    RATE = 3  # u itself, for sparse counts; an effect multiplies their rate by one plus itself


def _forward(form: Form, u: Floats) -> Floats:
    if form == Form.LOG:
        # A negative value can come only by an update. The tangent at zero serves it.
        return np.log1p(np.maximum(u, 0)) + np.minimum(u, 0)
    if form == Form.ROOT:
        return np.sign(u) * np.sqrt(np.abs(u))
    return np.arcsinh(u) if form == Form.ASINH else u


def _back(form: Form, z: Floats) -> Floats:
    if form == Form.LOG:
        return np.expm1(z.clip(0, 700)) + np.minimum(z, 0)
    if form == Form.ROOT:
        return z * np.abs(z)
    return np.sinh(z.clip(-700, 700)) if form == Form.ASINH else z


def _shifted(sign: int, form: Form, u: Floats, effects: Floats) -> Floats:
    if form == Form.RATE:
        return u * np.maximum(1 + effects, _LEAST_RATE_FACTOR) ** sign
    if form == Form.LOG:
        return u + (1 + u) * np.expm1(sign * effects.clip(-40, 40))
    return _back(form, _forward(form, u) + sign * effects)


def _quantiles(form: Form, centres: Floats, deviations: Floats, highs: Floats) -> Floats:
    """Above all that was seen, a quantile goes on straight, or it would grow without bound."""
    z = centres + deviations
    if form in (Form.LOG, Form.ASINH):
        ceilings = np.maximum(centres, highs)
        z = np.minimum(z, ceilings) + np.log1p(np.maximum(z - ceilings, 0))
    if form == Form.ASINH:
        floors = np.minimum(centres, -np.abs(highs))
        z = np.maximum(z, floors) - np.log1p(np.maximum(floors - z, 0))
    return _back(form, z)


def _means(data: Panel, values: Floats) -> Floats:
    """Return each series' mean, or 0 if it has no value. No sum overflows."""
    counts = np.maximum(data.counted(~np.isnan(values)), 1)
    shares = np.where(np.isnan(values), 0, values) / counts.repeat(data.lengths)
    return np.add.reduceat(shares, data.offsets[:-1])


@record("transforms")
@dataclass(frozen=True)
class Transforms:
    """All is by series. `highs` holds the highest training value, once transformed.

    The methods take `series`, which names the series of each entry on the arrays' first axis.
    """

    forms: BySeries[Ints]
    centres: BySeries[Floats]
    units: BySeries[Floats]
    highs: BySeries[Floats]

    @staticmethod
    def of(data: Panel, was_closed: Flags) -> "Transforms":
        """Choose by the values, in which the rows that `was_closed` flags are gaps."""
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
        transforms = Transforms(forms, np.where(lows < 0, means, 0.0), units, 0 * units)
        highs = np.fmax.reduceat(data.y, data.offsets[:-1])
        return replace(transforms, highs=transforms.forward(np.arange(data.count), highs))

    @cached_property
    def _forms_in_use(self) -> list[Form]:
        return [Form(form) for form in set(self.forms.tolist())]

    def _by_form(self, series: Ints, work: Callable[..., Floats], *arrays: Floats) -> Floats:
        if len(self._forms_in_use) == 1:
            return work(self._forms_in_use[0], *arrays)
        results = np.empty(np.broadcast_shapes(*(array.shape for array in arrays)))
        for form in self._forms_in_use:
            rows = self.forms[series] == form
            results[rows] = work(form, *(array[rows] for array in arrays))
        return results

    def _beside(self, by_series: Floats, series: Ints, values: Floats) -> Floats:
        return by_series[series].reshape(-1, *[1] * (values.ndim - 1))

    def _standardised(self, series: Ints, y: Floats) -> Floats:
        with np.errstate(over="ignore"):
            u = (y - self._beside(self.centres, series, y)) / self._beside(self.units, series, y)
        return u.clip(-1e100, 1e100, out=u)

    def _in_own_units(self, series: Ints, u: Floats) -> Floats:
        with np.errstate(over="ignore"):
            y = u * self._beside(self.units, series, u) + self._beside(self.centres, series, u)
        return y.clip(-LARGEST_VALUE, LARGEST_VALUE, out=y)

    def forward(self, series: Ints, y: Floats) -> Floats:
        """Return the values as the regression sees them."""
        return self._by_form(series, _forward, self._standardised(series, y))

    def quantiles(self, series: Ints, centres: Floats, deviations: Floats) -> Floats:
        """Return the values at `deviations` (origin, step, knot) from `centres` (origin, step)."""
        highs = self._beside(self.highs, series, deviations)
        u = self._by_form(series, _quantiles, centres[..., None], deviations, highs)
        return self._in_own_units(series, u)

    def shifted(self, series: Ints, y: Floats, effects: Floats, sign: int) -> Floats:
        """Return the values with the effects put in (`sign` 1) or taken out (-1)."""
        with np.errstate(over="ignore"):
            u = self._by_form(
                series, partial(_shifted, sign), self._standardised(series, y), effects
            )
        return np.where(effects == 0, y, self._in_own_units(series, u))
