"""Gathers the rows that a panel's fits hold, with their components."""

from typing import NamedTuple

import numpy as np

from tsfast.base.by_series import offsets_of, ranges
from tsfast.base.checks import Floats, Ints
from tsfast.data.long_series import LongSeries
from tsfast.engine.components import past_components
from tsfast.methods.components.names import Parts
from tsfast.panels.batches import SECONDS_A_BATCH, Batch
from tsfast.panels.components import joined_parts
from tsfast.panels.report import in_threads
from tsfast.panels.series_fits import SeriesFits


class Past(NamedTuple):
    """Rows in order of series and time: each one's series, time, value, and parts but `other`."""

    series: Ints
    ticks: Ints
    y: Floats
    parts: Parts


def past_of(fits: SeriesFits) -> Past:
    """Return the rows of every series that has a fit."""
    lengths = np.zeros(len(fits.rows.ids), dtype=np.int64)
    for batch in fits.batches:
        lengths[batch.members] = batch.fitted.data.lengths
    offsets = offsets_of(lengths)
    ticks = np.empty(offsets[-1], dtype=np.int64)
    y = np.empty(offsets[-1])
    pieces: list[tuple[Ints, Parts]] = []
    stepless: list[Ints] = []

    def rows_of(members: Ints) -> Ints:
        return ranges(offsets[members], lengths[members])

    def add(batch: Batch) -> None:
        rows = rows_of(batch.members)
        y[rows] = batch.fitted.data.y
        pieces.append((rows, past_components(batch.fitted)))
        for places, calendar in batch.fitted.data.calendars():
            if calendar is None:
                stepless.append(batch.members[places])
            else:
                ticks[rows_of(batch.members[places])] = np.tile(calendar.ticks, len(places))

    in_threads(add, fits.batches, SECONDS_A_BATCH)
    if stepless:  # their fits keep no times
        members = np.concatenate(stepless)
        placed = LongSeries(fits.rows)
        firsts = placed.panel.offsets[members + 1] - lengths[members]
        ticks[rows_of(members)] = placed.ticks[ranges(firsts, lengths[members])]
    return Past(np.arange(len(lengths)).repeat(lengths), ticks, y, joined_parts(pieces, y.shape))
