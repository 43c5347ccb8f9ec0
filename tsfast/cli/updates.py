"""The update command: gives a saved panel the rows of a file."""

from argparse import Namespace
from typing import TYPE_CHECKING, Any

import numpy as np

from tsfast.cli import inputs
from tsfast.cli.output import deliver, tell
from tsfast.cli.panel_files import (
    SavedPanel,
    following_on,
    lock_on,
    refuse_flags_of_a_fit,
    with_joined_ids,
)
from tsfast.cli.unusual import draw_flagged
from tsfast.data.long_series import LongSeries
from tsfast.data.notices import counted, holding_notices
from tsfast.data.resampling import Resampling
from tsfast.data.times import as_ticks
from tsfast.files.arrange import arrange
from tsfast.files.request import Request
from tsfast.methods.anomalies import Verdicts
from tsfast.panels.anomalies import flagged_frame
from tsfast.storage.saved import fitted_of

if TYPE_CHECKING:
    import pandas as pd

_LEVEL = 99.9
_DRAWN = 4
_ROWS_DRAWN = 200


def _with_zeros(rows: "pd.DataFrame", saved: SavedPanel, request: Request) -> "pd.DataFrame":
    """Add a zero for each step between a series' end and its new rows, as --agg sum does."""
    import pandas as pd

    ids = saved.fit.job.names.ids
    ends = saved.last_times()
    both = pd.concat([ends.merge(rows[ids].drop_duplicates()) if ids else ends, rows[[*ids, "ds"]]])
    both = both.drop_duplicates().sort_values([*ids, "ds"], ignore_index=True)
    numbers = both.groupby(ids, sort=False).ngroup().to_numpy() if ids else np.zeros(len(both), int)
    series = np.asarray(numbers, dtype=np.int64)
    first_rows = np.unique(series, return_index=True)[1]
    ticks, clock = as_ticks(both["ds"], "the times")
    how = Resampling(request.freq, "sum", np.zeros(1, dtype=bool))
    with holding_notices([]):
        labels = list(map(str, first_rows))
        series, ticks, counts = arrange(labels, series, ticks, clock, np.ones((len(both), 1)), how)
    is_absent = counts[:, 0] == 0
    zeros = both.iloc[first_rows[series[is_absent]]].assign(ds=clock.show(ticks[is_absent]), y=0.0)
    if ids:  # a step that the panel holds is not absent
        zeros = zeros[zeros["ds"].to_numpy() > zeros[ids].merge(ends, how="left")["ds"].to_numpy()]
    else:
        zeros = zeros[zeros["ds"] > ends["ds"].iloc[0]]
    return pd.concat([rows, zeros]).sort_values([*ids, "ds"], kind="stable") if len(zeros) else rows


def _new_rows(options: Namespace, saved: SavedPanel) -> "pd.DataFrame":
    """Read FILE as the panel's first file was read."""
    given = inputs.request_of(options)
    try:
        reading = saved.roles.read_rows(options.file, given)
    except ValueError as error:
        raise type(error)(f"in {options.file}: {error}; nothing was updated") from None
    request = saved.roles.request(given)
    names = saved.fit.job.names
    is_kept = reading.given | (request.agg == "sum")
    rows = saved.as_its_own(reading.frame[is_kept])
    rows = rows.rename(columns={names.time: "ds", names.target: "y"})
    if reading.parts.ticks is None:
        rows = following_on(rows, saved.last_times())
    elif request.agg == "sum":
        rows = _with_zeros(rows, saved, request)
    return rows.rename(columns={"ds": names.time, "y": names.target})


def _report_anomalies(options: Namespace, saved: SavedPanel, new: "pd.DataFrame") -> None:
    """Write the anomalies among some rows of the panel, and draw the series that have them."""
    fit = fitted_of(saved.in_pandas())
    names = fit.job.names
    series = LongSeries(fit.series.rows)
    verdicts = Verdicts.of(fit.job.model, series.panel, _LEVEL)
    flagged = flagged_frame(fit.job, fit.style, series, verdicts, new[names.time].min())
    keys = with_joined_ids(new[names.all[:-1]], names).drop_duplicates()
    flagged = with_joined_ids(flagged, names).merge(keys)
    tell(f"flagged {len(flagged):,} of {counted(len(new), 'row')} at the level {_LEVEL:g}")

    def draw() -> Any:
        ids = dict.fromkeys([*flagged["unique_id"], *series.rows.ids.texts])
        shown = inputs.drawn(list(ids), options, 3 * _DRAWN if options.plot_series else _DRAWN)
        is_recent = np.zeros(len(series.ticks), dtype=bool)
        is_recent[series.panel.rows_after(np.maximum(series.panel.lengths - _ROWS_DRAWN, 0))] = True
        return draw_flagged(shown, series, verdicts, is_recent)

    deliver(flagged, options.output, options.plot, draw)


def update(options: Namespace) -> None:
    """Give a saved panel the rows of a file, and list the anomalies among them."""
    refuse_flags_of_a_fit(options, options.panel)
    inputs.refuse_bad_targets(options)
    with lock_on(options.panel):
        saved = SavedPanel.opened(options.panel)
        before = saved.fit
        rows = _new_rows(options, saved)
        saved.panel.update(rows)
        if saved.fit.series is before.series:
            tell(f"the panel already held the {counted(len(rows), 'row')} of {options.file}")
        else:
            saved.panel.save(options.panel)
            tell(f"saved {options.panel}: {saved.described}")
    _report_anomalies(options, saved, rows)
