"""Keeps the fits of a panel's series beside their rows."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tsfast._records import record
from tsfast.base.checks import Ints
from tsfast.compose.prepared import remembering_steps
from tsfast.data.long_series import LongSeries
from tsfast.data.rows import Rows
from tsfast.engine.fitted import Fitted
from tsfast.panels.batches import SECONDS_A_BATCH, Batch, joined
from tsfast.panels.job import Job
from tsfast.panels.predicting import fresh_fits
from tsfast.panels.report import Report, in_threads


def kept_fits(job: Job, series: LongSeries, members: Ints, report: Report) -> list[Batch]:
    """Fit some members, and return their batches, ready to be kept."""
    batches: list[Batch] = []
    fresh_fits(job, series, members)(report, lambda batch: batches.append(batch.settled()))
    return batches


@record("series-fits")
@dataclass(frozen=True)
class SeriesFits:
    """Every series is in one of the `batches`, unless its entry in `reasons` says why it is not.

    `rows` are those that were given, from which any series can be fitted again.
    """

    rows: Rows
    batches: list[Batch]
    reasons: list[str | None]

    @staticmethod
    def of(job: Job, series: LongSeries) -> "SeriesFits":
        """Fit every series."""
        ids = series.rows.ids
        with Report(ids, job.raises) as report:
            batches = kept_fits(job, series, np.arange(len(ids)), report)
        reasons = [report.failures.get(member) for member in range(len(ids))]
        return SeriesFits(series.rows, joined(batches), reasons)

    @property
    def failures(self) -> dict[int, str]:
        """Why each series that has no fit has none."""
        return {member: why for member, why in enumerate(self.reasons) if why is not None}

    def feed(self, report: Report, use: Callable[[Batch], None]) -> None:
        """Pass each batch on, and report the series that have none."""

        def use_once(batch: Batch) -> None:
            with remembering_steps():
                use(batch)

        report.failures |= self.failures
        values = sum(len(batch.fitted.data.y) for batch in self.batches)
        seconds = min(SECONDS_A_BATCH, 0.001 + 1e-6 * values / max(len(self.batches), 1))
        in_threads(use_once, self.batches, seconds)

    @cached_property
    def _places(self) -> dict[int, tuple[Batch, int]]:
        return {
            member: (batch, place)
            for batch in self.batches
            for place, member in enumerate(batch.members.tolist())
        }

    def fit_of(self, member: int) -> Fitted:
        """Return the fit of one series."""
        if (reason := self.reasons[member]) is not None:
            raise ValueError(f"the series {self.rows.ids.quoted(member)} has no model: {reason}")
        batch, place = self._places[member]
        return batch.fitted.only(np.array([place]))
