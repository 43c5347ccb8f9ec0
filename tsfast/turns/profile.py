"""How the turns of a series depend on the threshold: figure 3 of Suzuki and Ota (2008)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from tsfast import plot
from tsfast.base import checks as check
from tsfast.base.checks import Floats, Ints
from tsfast.base.turn_rule import MODES
from tsfast.data.inputs import as_series
from tsfast.kernels.turns import turning_points

if TYPE_CHECKING:
    import pandas as pd

_THRESHOLDS = 24


@dataclass(frozen=True, eq=False)
class TurnProfile:
    """The turns of a series at each of several thresholds.

    Attributes
    ----------
    threshold : array of float
        The thresholds, ascending.
    count, rate : arrays
        The number of turns, and that number for each observation.
    mean_swing, mean_duration : arrays of float
        The mean size of a leg, and its mean length in rows. They are NaN below two turns.
    """

    threshold: Floats
    count: Ints
    rate: Floats
    mean_swing: Floats
    mean_duration: Floats

    def to_frame(self) -> "pd.DataFrame":
        """Return a table with a row for each threshold, and a column for each attribute."""
        import pandas as pd

        return pd.DataFrame(vars(self))

    def plot(self) -> list[Any]:
        """Draw rate, swing and duration against the threshold, and return the three axes."""
        curves = {
            "Turns per observation": self.rate,
            "Mean swing": self.mean_swing,
            "Mean duration, rows": self.mean_duration,
        }
        return plot.log_curves(self.threshold, curves, "threshold")


def _spanning_thresholds(seen: Floats, mode: str) -> Floats:
    """Return thresholds from a typical step of the series to most of its range (equation 8)."""
    if len(seen) < 2 or seen.min() == seen.max():
        raise ValueError("y never changes, so it has no turns at any threshold")
    high = np.append(np.maximum(seen[1:], seen[:-1]), seen.max())
    low = np.append(np.minimum(seen[1:], seen[:-1]), seen.min())
    moved = high > low
    high = high[moved]
    low = low[moved]
    moves = (high - low) / {"relative": high / 2 + low / 2, "percent": high, "absolute": 1}[mode]
    return np.geomspace(min(np.median(moves), moves[-1] / 20), 0.8 * moves[-1], _THRESHOLDS)


def turn_profile(y: Any, thresholds: Any = None, mode: str = "relative") -> TurnProfile:
    """Measure the rate, swing and duration of turns over a range of thresholds, to choose one.

    Parameters
    ----------
    y : series
        The values, in which NaN is a gap.
    thresholds : sequence of float, optional
        By default they run from a typical step of the series to most of its range.
    mode : {"relative", "percent", "absolute"}
        As in `turning_points`.

    Returns
    -------
    TurnProfile

    Examples
    --------
    >>> import tsfast
    >>> tsfast.turn_profile([10, 12, 11, 15, 10, 14], [1, 3], "absolute").count
    array([5, 3])
    """
    check.one_of("mode", mode, MODES)
    values = as_series(y).y
    seen = values[~np.isnan(values)]
    if thresholds is None:
        turning_points(values, 0.5, mode)  # refuses values that the mode cannot measure
        sizes = _spanning_thresholds(seen, mode)
    else:
        sizes = np.sort(check.as_series("thresholds", thresholds))
    if not len(sizes):
        raise ValueError("thresholds is empty; give at least one, or None")
    count = np.zeros(len(sizes), dtype=np.int64)
    mean_swing = np.full(len(sizes), np.nan)
    mean_duration = np.full(len(sizes), np.nan)
    for row, size in enumerate(sizes):
        turns = turning_points(values, size, mode)
        count[row] = len(turns)
        if (legs := len(turns) - 1) > 0:
            mean_swing[row] = np.sum(np.abs(np.diff(turns.value)) / legs)
            mean_duration[row] = np.ptp(turns.index) / legs
    return TurnProfile(sizes, count, count / max(len(seen), 1), mean_swing, mean_duration)
