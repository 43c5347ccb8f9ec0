"""Finds the errors of all a panel's series at the same past origins, out of sample."""

from dataclasses import replace

import numpy as np

from tsfast.base.checks import Ints
from tsfast.data.ids import SeriesIds
from tsfast.data.notices import holding_notices
from tsfast.distributions.table import Request
from tsfast.engine.fitted import Fitted
from tsfast.panels.batches import Batch, fit_in_batches
from tsfast.panels.job import Job
from tsfast.panels.report import Report

_ORIGINS = 48
_STEPS_MEASURED = 5
# The origins lie in the last part of the panel. The fits that are tried there end before it.
_TRIED_SHARE = 0.4
_MOST_ROWS_TRIED = 400


class PastErrors:
    """Errors by series, origin and step, for a panel whose longest series has `length` rows.

    `by_step` holds those of single steps, and `asked` those of running totals if the request is
    for them. `lowest` is 0 for a series that is not to be forecast below it.
    """

    def __init__(self, job: Job, count: int, length: int, request: Request) -> None:
        self._settings = job.settings
        tried_rows = max(min(int(_TRIED_SHARE * length), _MOST_ROWS_TRIED), 1)
        h = min(request.h, (tried_rows + 1) // 2)
        self._rows_back = np.unique(np.linspace(h, tried_rows, _ORIGINS).round().astype(np.int64))[
            ::-1
        ]
        self.steps = np.unique(np.linspace(0, h - 1, _STEPS_MEASURED).round().astype(np.int64))
        # Errors of overlapping forecasts tell less than their number suggests.
        self.independent_count = min(len(self._rows_back), 1 + (tried_rows - h) / np.sqrt(h))
        shape = count, len(self._rows_back), len(self.steps)
        self.by_step = np.full(shape, np.nan)
        self.asked = np.full(shape, np.nan) if request.cumulative else self.by_step
        self.lowest = np.full(count, -np.inf)

    def watch(self, members: Ints, fitted: Fitted) -> None:
        """Record the errors of a batch whose series all end with the panel."""
        self.lowest[members] = fitted.lowest(fitted.working.offsets[1:])
        data = fitted.data
        training_rows = data.lengths - self._rows_back[0]

        def record(earlier: Batch) -> None:
            whole = data.take(earlier.members)
            if skipped := earlier.fitted.data.first_row - whole.first_row:
                whole = whole.rows(skipped)
            self._record(members[earlier.members], replace(earlier.fitted, data=whole))

        ids = SeriesIds([""], [members.tolist()])
        with holding_notices([]), Report(ids, False) as report:
            training = data.until(np.maximum(training_rows, 1))
            fit_in_batches(
                self._settings, training, np.flatnonzero(training_rows > 0), report, record
            )

    def _record(self, members: Ints, fitted: Fitted) -> None:
        data = fitted.working
        origins = (data.offsets[1:, None] - self._rows_back).ravel()
        h = int(self.steps[-1]) + 1
        forecasts = np.maximum(
            fitted.fit.forecast(data, origins, h), fitted.lowest(origins)[:, None]
        )
        errors = (data.following(origins, h) - forecasts).reshape(len(members), -1, h)
        self.asked[members] = np.nancumsum(errors, axis=2)[..., self.steps]
        self.by_step[members] = errors[..., self.steps]
