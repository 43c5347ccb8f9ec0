"""Flags the unusual values of every series of a long frame."""

from typing import Any

from tsfast.data.frame_style import FrameStyle
from tsfast.data.long_series import LongSeries
from tsfast.methods.anomalies import COLUMNS, Verdicts, first_tick
from tsfast.panels.job import Job


def flagged_frame(
    job: Job, style: FrameStyle, series: LongSeries, verdicts: Verdicts, since: Any
) -> Any:
    """Return the frame that `FittedPanel.anomalies` describes, from the verdicts on the series."""
    names = job.names
    if clashes := [name for name in names.all if name in COLUMNS]:
        raise ValueError(f"anomalies has a column {clashes[0]!r} of its own; rename the frame's")
    rows = verdicts.flagged()
    rows = rows[series.ticks[rows] >= first_tick(since, series.rows.clock)]
    members = series.panel.series_of(rows + 1)
    columns = {names.target: series.panel.y[rows]} | verdicts.columns(rows)
    return style.answer(series.rows.ids, members, {names.time: series.ticks[rows]}, columns)
