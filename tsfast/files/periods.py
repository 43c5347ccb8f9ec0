"""Keeps one length of period where a table mixes years, quarters and months of one series.

Statistical offices list the totals or means of longer periods among the months. Read together, a
year, its first quarter and its January would pass for three values of one time.
"""

import numpy as np

from tsfast.base.checks import Flags, Ints
from tsfast.data.notices import counted, notify
from tsfast.data.resampling import offset_named
from tsfast.files.limits import setting
from tsfast.files.spellings import FEWEST_PERIODS, Period, period_of_shape
from tsfast.files.table import Column

_PERIOD_OF_OFFSET = {"Year": Period.YEAR, "Quarter": Period.QUARTER, "Month": Period.MONTH}


def _period_asked_for(freq: str | None) -> Period | None:
    if freq is None:
        return None
    offset = type(offset_named(freq)).__name__
    return next((period for word, period in _PERIOD_OF_OFFSET.items() if word in offset), None)


def rows_of_one_period(time: Column, series: Ints, freq: str | None) -> Flags | None:
    """Flag the rows of each series' shortest period, or of `freq` where the series has that.

    `series` numbers each row's series from 0. Returns None if no row is to be left out.
    """
    codes, shapes = time.shapes
    periods_of_shapes = [period_of_shape(shape) for shape in shapes]
    # A date with a day may stand for any period, so it shows no mixture.
    if len(set(periods_of_shapes)) == 1 or Period.DAY in periods_of_shapes:
        return None
    periods = np.array(periods_of_shapes)[codes]
    counts = np.zeros((series.max() + 1, len(Period)), dtype=np.int64)
    np.add.at(counts, (series, periods), 1)
    usable = counts >= np.minimum(FEWEST_PERIODS, counts.max(axis=1, keepdims=True))
    chosen = np.where(usable, np.arange(len(Period)), -1).max(axis=1)
    if (asked_for := _period_asked_for(freq)) is not None:
        chosen[counts[:, asked_for] > 0] = asked_for
    kept = periods == chosen[series]
    if kept.all():
        return None
    notify(
        f"the times mix periods of several lengths; read those like {time.cite(kept)}, and left "
        f"out {counted(int((~kept).sum()), 'other')} like {time.cell(int(kept.argmin()))!r}; "
        f"{setting('freq')} picks another length"
    )
    return kept
