"""The distribution of any fit's forecasts, from its earlier errors. See docs/distributions.md."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tsfast._protocol import Draws, Fit, Predictive
from tsfast.base.checks import Floats, Ints
from tsfast.base.specs import ErrorQueries, ErrorRecord
from tsfast.data.panel import Panel
from tsfast.data.values import gaps_before, last_seen
from tsfast.distributions.calibration import LEVEL_FLOOR, Calibration
from tsfast.distributions.holdout import MAX_STEPS, out_of_sample
from tsfast.distributions.paths import correlated_scores
from tsfast.kernels.errors import error_quantiles

# The sign test's score at which the median leaves the point forecast. A call of up or down is
# made from thousands of origins in turn, and must seldom be overruled by chance.
_EVIDENCE = 2.0
_EVIDENCE_AGAINST_A_CALL = 4.5
_LARGEST = 1e305  # sums of a few such values stay finite


@dataclass(frozen=True)
class FromErrors:
    """A forecast's distribution, made of the errors that the same fit made from earlier origins.

    `mean` is the fit's forecast from the ascending `origins`. `data` may be only the end of
    `whole`. `memo` keeps the errors of one series from one update to the next.
    """

    fit: Fit
    data: Panel
    whole: Callable[[], Panel]
    calibrated: Callable[[], Calibration]
    origins: Ints
    mean: Floats
    memo: dict[str, tuple[Ints, Floats]]

    @cached_property
    def calibration(self) -> Calibration:
        """The noise of the training data, which is measured when first needed."""
        return self.calibrated()

    @cached_property
    def predictive(self) -> Predictive | None:
        """The fit's own posterior predictive distribution, if it has one."""
        return self.fit.predictive(self.data, self.origins, self.mean.shape[1])

    def _centres(self, origins: Ints, forecasts: Floats) -> tuple[Floats, Floats]:
        """Return forecasts on the errors' scale, and the factor by which errors grow at each."""
        traits = self.fit.traits
        if traits.trust is not None:
            last = last_seen(self.data.y, origins)[:, None]
            forecasts = last * (1 - traits.trust) + forecasts * traits.trust
        growth = self.calibration.growth(self.data.series_of(origins), forecasts)
        return traits.scale.apply_transform(np.clip(forecasts, -_LARGEST, _LARGEST)), growth

    def _errors_at(self, past: Ints, steps: int) -> Floats:
        """Return the scaled errors of forecasts from `past`, with shape (len(past), steps)."""
        traits = self.fit.traits
        data = self.data
        # A posterior knows its own width, and takes only the errors' shape, which needs no refit.
        if self.predictive is not None:
            forecasts = self.fit.forecast(data, past, steps)
        else:
            grid = self.calibration.grid
            known_fits = self.calibration.holdouts
            forecasts = out_of_sample(
                self.fit, data, grid, past, steps, traits.holdouts, self.whole, known_fits
            )
        centres, growth = self._centres(past, forecasts)
        return (traits.scale.apply_transform(data.following(past, steps)) - centres) / growth

    def _errors(self, origins: Ints, steps: int) -> tuple[Ints, Floats]:
        """Return the earlier origins that these may learn from, and their errors at each step."""
        data = self.data
        steps = min(steps, MAX_STEPS, int(data.lengths.max()))
        past = self.calibration.usable_origins(data, origins, steps, self.fit.traits.memory)
        if not len(past):
            return past, np.empty((0, 1))
        if data.count > 1 or len(origins) > 1:
            return past, self._errors_at(past, steps)
        return past, self._remembered_errors(past, steps)

    def _remembered_errors(self, past: Ints, steps: int) -> Floats:
        """Return the errors of one series, working out only those that `memo` lacks."""
        rows = past + self.data.first_row
        errors = np.empty((len(past), steps))
        is_new = np.ones(len(past), dtype=bool)
        kept_rows, kept_errors = self.memo.get("errors", (rows[:0], errors[:0]))
        if len(kept_errors) and kept_errors.shape[1] >= steps:
            places = np.minimum(kept_rows.searchsorted(rows), len(kept_errors) - 1)
            errors = kept_errors[places, :steps]
            is_new = kept_rows[places] != rows
        if is_new.any():
            errors[is_new] = self._errors_at(past[is_new], steps)
            is_complete = past + steps <= len(self.data.y)
            self.memo["errors"] = rows[is_complete], errors[is_complete]
        return errors

    @cached_property
    def _gaps(self) -> Ints:
        return gaps_before(self.data.y, self.origins)

    @cached_property
    def _record(self) -> tuple[ErrorRecord, ErrorQueries]:
        """The past errors, and what each origin asks of them, as the kernel takes them."""
        traits = self.fit.traits
        calibration = self.calibration
        posterior = self.predictive
        series = self.data.series_of(self.origins)
        if posterior is None:
            past, errors = self._errors(self.origins, self.mean.shape[1] + int(self._gaps.max()))
            degrees_of_freedom = 0.0
            skew_shares = None
        else:
            past, errors = self._errors(self.origins, 1)
            errors = errors / posterior.noise
            degrees_of_freedom = posterior.dof
            skew_shares = np.minimum(posterior.noise / posterior.sd, 1)  # sums lose their skew
        evidence = _EVIDENCE if traits.trust is None else _EVIDENCE_AGAINST_A_CALL
        record = ErrorRecord(
            np.ascontiguousarray(errors.T), past, traits.memory, evidence, degrees_of_freedom
        )
        growth_at_mean = calibration.growth(series, calibration.floor[series, None] / LEVEL_FLOOR)
        queries = ErrorQueries(
            self.origins,
            self.data.offsets[series],
            traits.memory * calibration.grid.stride[series],
            self._gaps,
            calibration.spread[series] / np.ravel(growth_at_mean),
            skew_shares,
        )
        return record, queries

    def evaluate(self, scores: Floats, thresholds: Floats | None = None) -> tuple[Floats, Floats]:
        """Return the quantiles at normal scores, and the chances of lying above any thresholds."""
        scale = self.fit.traits.scale
        centres, growth = self._centres(self.origins, self.mean)
        unit = self.predictive.sd if self.predictive else growth
        with np.errstate(over="ignore"):
            if thresholds is not None:
                thresholds = (scale.apply_transform(thresholds) - centres) / unit
            errors, chances = error_quantiles(*self._record, scores, centres.shape[1], thresholds)
            errors *= unit[:, None]
            errors += centres[:, None]
            return scale.undo_transform(errors), chances

    @cached_property
    def _path_errors(self) -> tuple[Ints, Floats]:
        """The earlier origins and their errors, at every step that a path has."""
        if self.predictive is None:
            return self._record[0].origins, self._record[0].errors.T
        return self._errors(self.origins, self.mean.shape[1] + int(self._gaps.max()))

    def draw_scores(self, count: int, draws: Draws, origin: int, h: int) -> Floats:
        """Return normal scores by path and step that go together as one origin's errors do.

        Each series must have a single origin, whose number is then `origin` too.
        """
        past, errors = self._path_errors
        gap = int(self._gaps[origin])
        steps = min(gap + h, MAX_STEPS, int(self.data.lengths[origin]))
        # A batch may have gathered errors at more origins than this series would alone.
        reach = steps + self.fit.traits.memory * self.calibration.grid.stride[origin]
        end = self.origins[origin]
        first, last = past.searchsorted([max(end - reach, self.data.offsets[origin] + 1), end])
        return correlated_scores(errors[first:last, :steps], gap, h, count, draws)
