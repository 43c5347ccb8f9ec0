"""Split-conformal widths, from a fresh selection of the known errors for each origin and step."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from tsfast._checks import Floats, Ints
from tsfast._recipes import ErrorRecord


def _quantile(errors: Floats, share: float) -> float:
    m, z = len(errors), NormalDist().inv_cdf(0.5 + share / 2)
    if max(share * (m + 1), 1) < m:
        return float(np.quantile(errors, share, method="weibull"))
    t = z + (z**3 + z) / (4 * m) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * m**2)
    return float(max(t * np.sqrt(np.mean(errors**2)), errors.max()))


def interval_widths(
    record: ErrorRecord, levels: Sequence[float], origins: Ints, needed: Floats
) -> tuple[Floats, Floats]:
    """For `needed` other than 0."""
    widths, chance = np.empty((len(origins), len(levels), needed.shape[1])), np.empty_like(needed)
    for row, origin in enumerate(origins):
        errors, source = np.array([record.spread]), 0
        for step, gap in enumerate(needed[row]):
            age = origin - step - 1 - record.origins
            known = record.errors[
                (age >= 0) & (age < record.memory * record.stride), step : step + 1
            ]
            if np.count_nonzero(~np.isnan(known)) >= (4 if step else 1):
                errors, source = known[~np.isnan(known)], step
            grown = errors * np.sqrt((step + 1) / (source + 1))
            widths[row, :, step] = [_quantile(grown, level / 100) for level in levels]
            tail = (np.count_nonzero(grown > abs(gap)) + 0.5) / (len(grown) + 1) / 2
            chance[row, step] = tail if gap > 0 else 1 - tail
    return widths, chance
