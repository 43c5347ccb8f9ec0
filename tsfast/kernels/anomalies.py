"""Judges each value of many series from the rows before it."""

from statistics import NormalDist

import numpy as np

from tsfast.base.checks import Floats, Ints, require_memory
from tsfast.kernels.native import core
from tsfast.kernels.parallel import run

# At a lower level so many values are flagged that the filter has to learn from the milder ones.
_LOWEST_LEVEL_SET_ASIDE = 99


def _normal_limit(level: float) -> float:
    """Return the standard normal point within which `level` percent lie."""
    return -NormalDist().inv_cdf((100 - level) / 200)


def judge(values: Floats, columns: Floats, slots: Ints, stretches: Ints, level: float) -> Floats:
    """Return, for each value, what was expected, its interval's ends and its tail probability.

    Parameters
    ----------
    values, slots : arrays of shape (rows,)
        The series end to end, and each row's time, in which a season is a fixed length.
    columns : array of shape (columns, rows)
        The explanatory columns. A row with NaN here or in `values` is a gap.
    stretches : array of shape (stretches, 6)
        A run of the filter has its first row, the first to judge, its end, a short season, a long
        one that is a multiple of it, and the rows after which a run of flags is the new level.
    level : float
        That of the interval, in percent.

    Returns
    -------
    array of shape (rows, 4)
        NaN at gaps, and where too few rows came before.
    """
    require_memory(4 * len(values) + len(columns) ** 2, f"judging {len(values):,} rows")
    verdicts = np.full((len(values), 4), np.nan)
    if not len(stretches):
        return verdicts
    columns = np.ascontiguousarray(columns)
    limit = _normal_limit(level)
    aside_limit = _normal_limit(max(level, _LOWEST_LEVEL_SET_ASIDE))
    mean_rows = float(np.mean(stretches[:, 2] - stretches[:, 0]))
    run(
        lambda part, stop: core.anomalies_judge(
            values, columns, slots, stretches[part], limit, aside_limit, verdicts, stop
        ),
        len(stretches),
        mean_rows * (4e-7 + 2e-9 * len(columns) ** 2),
    )
    return verdicts
