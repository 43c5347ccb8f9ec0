"""The anomalies command."""

from argparse import Namespace
from typing import Any

import numpy as np

from tsfast import plot
from tsfast.cli import inputs, settings
from tsfast.cli.output import deliver, tell
from tsfast.data.calendar import Clock
from tsfast.data.frame_style import FrameStyle
from tsfast.data.long_series import LongSeries
from tsfast.data.notices import counted, notify
from tsfast.data.rows import Rows
from tsfast.methods.anomalies import Verdicts, checked_level, first_tick
from tsfast.panels.anomalies import flagged_frame
from tsfast.panels.job import Job, checked_names

_MOST_DRAWN = 4
_MOST_CHOSEN = 12  # by --plot-series


def draw_flagged(names: list[str], series: LongSeries, verdicts: Verdicts, is_asked: Any) -> Any:
    """Draw the rows that were asked for of each named series, and return the first axes."""
    axes = plot.figure(len(names), 1.4 + 2.8 * len(names))
    panel = series.panel
    for ax, name in zip(axes, names, strict=True):
        member = series.rows.ids.texts.index(name)
        rows = np.arange(panel.offsets[member], panel.offsets[member + 1])
        rows = rows[is_asked[rows]]
        is_flagged = np.isin(rows, verdicts.flagged())
        columns = verdicts.columns(rows)
        plot.anomalies(
            series.rows.clock.show(series.ticks[rows]),
            panel.y[rows],
            {verdicts.level: (columns["lower"], columns["upper"])},
            is_flagged,
            f"{name}: {counted(int(is_flagged.sum()), 'value')} flagged",
            ax,
        )
    return axes[0]


def anomalies(options: Namespace) -> None:
    """List the values that the rows before them made unlikely."""
    level = checked_level(options.level)
    model = settings.models(["auto"], options.set)["auto"]
    file = inputs.read_file(options, words=options.explanatory)
    shown = file.drawn(options, _MOST_CHOSEN if options.plot_series else _MOST_DRAWN)
    if file.explanatory and not options.explanatory:
        notify(f"{', '.join(file.explanatory[:6])}: not used; --explanatory allows for them")
    x_columns = file.explanatory if options.explanatory else []
    names = checked_names(file.frame, "unique_id", "ds", "y")
    job = Job.checked(file.frame, model, names, x_columns, "raise", None)
    table = job.table_of(file.frame)
    series = LongSeries(Rows.of(table, job.x_names))
    since = options.since
    if series.rows.clock == Clock() and since is not None and since.lstrip("-").isdecimal():
        since = int(since)
    is_asked = series.ticks >= first_tick(since, series.rows.clock)
    verdicts = Verdicts.of(model, series.panel, level)
    flagged = flagged_frame(job, FrameStyle.of(file.frame, table), series, verdicts, since)
    judged = int(np.count_nonzero(is_asked & ~np.isnan(verdicts.table[:, -1])))
    by_chance = judged * (100 - level) / 100
    tell(
        f"flagged {len(flagged):,} of {counted(judged, 'value')} at the level {level:g}, "
        f"where chance alone would flag about {by_chance:,.1f}"
    )
    deliver(
        flagged,
        options.output,
        options.plot,
        lambda: draw_flagged(shown, series, verdicts, is_asked),
    )
