"""Interval widths and the chance of a rise, from the errors known at each origin."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from tsfast._checks import Floats, Ints
from tsfast._recipes import ErrorRecord
from tsfast.kernels.native import core
from tsfast.kernels.parallel import run


def shares_and_quantiles(levels: Sequence[float]) -> tuple[Floats, Floats]:
    """Each level as a fraction, and the normal quantile that encloses it."""
    shares = np.array(levels, dtype=np.float64) / 100
    return shares, np.array([-NormalDist().inv_cdf((1 - share) / 2) for share in shares])


def interval_widths(
    record: ErrorRecord, levels: Sequence[float], origins: Ints, needed: Floats
) -> tuple[Floats, Floats]:
    """Half-widths by origin, level and step, and the chance that an error exceeds `needed`."""
    shares, normal = shares_and_quantiles(levels)
    widths = np.empty((len(origins), len(levels), needed.shape[1]))
    chance = np.empty_like(needed)

    def work(part: slice, _: core.Stop) -> None:
        core.interval_widths(
            record, shares, normal, origins[part], needed[part], widths[part], chance[part]
        )

    run(work, len(origins), 3e-7 * needed.shape[1], grain=record.memory)
    return widths, chance
