"""The regression's transforms of one series, whose values are u = (y - centre) / unit."""

import numpy as np

from tsfast.base.checks import Floats

LOG, ROOT, ASINH, RATE = range(4)


def forward(form: int, u: Floats) -> Floats:
    """Return the values as the regression sees them."""
    if form == LOG:
        return np.log1p(np.maximum(u, 0)) + np.minimum(u, 0)
    if form == ROOT:
        return np.sign(u) * np.sqrt(np.abs(u))
    return np.arcsinh(u) if form == ASINH else u


def back(form: int, z: Floats) -> Floats:
    """Undo `forward`."""
    if form == LOG:
        return np.expm1(z.clip(0, 700)) + np.minimum(z, 0)
    if form == ROOT:
        return z * np.abs(z)
    return np.sinh(z.clip(-700, 700)) if form == ASINH else z


def shifted(form: int, u: Floats, effects: Floats, sign: int) -> Floats:
    """Return the values with the effects put in (`sign` 1) or taken out (-1)."""
    if form == RATE:
        return u * np.maximum(1 + effects, 0.1) ** sign
    if form == LOG:
        return u + (1 + u) * np.expm1(sign * effects.clip(-40, 40))
    return back(form, forward(form, u) + sign * effects)


def quantiles(form: int, centres: Floats, deviations: Floats, high: float) -> Floats:
    """Return the values at `deviations` from `centres`, slowed down beyond `high`."""
    z = centres + deviations
    if form in (LOG, ASINH):
        ceilings = np.maximum(centres, high)
        z = np.minimum(z, ceilings) + np.log1p(np.maximum(z - ceilings, 0))
    if form == ASINH:
        floors = np.minimum(centres, -abs(high))
        z = np.maximum(z, floors) - np.log1p(np.maximum(floors - z, 0))
    return back(form, z)
