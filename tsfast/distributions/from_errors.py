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
_EVIDENCE, _EVIDENCE_AGAINST_A_CALL = 2.0, 4.5
_LARGEST = 1e305


@dataclass(frozen=True)
class FromErrors:
    """`mean` is the fit's forecast from the ascending `origins`. `data` may be only the end of
    `whole`. `memo` keeps the errors of one series from one update to the next."""

    fit: Fit
    data: Panel
    whole: Callable[[], Panel]
    calibrated: Callable[[], Calibration]
    origins: Ints
    mean: Floats
    memo: dict[str, tuple[Ints, Floats]]

    @cached_property
    def calibration(self) -> Calibration:
        return self.calibrated()

    @cached_property
    def predictive(self) -> Predictive | None:
        return self.fit.predictive(self.data, self.origins, self.mean.shape[1])

    def _centres(self, origins: Ints, forecasts: Floats) -> tuple[Floats, Floats]:
        """On the errors' scale, with what the errors about them are measured in."""
        traits = self.fit.traits
        if traits.trust is not None:
            last = last_seen(self.data.y, origins)[:, None]
            forecasts = last * (1 - traits.trust) + forecasts * traits.trust
        growth = self.calibration.growth(self.data.series_of(origins), forecasts)
        return traits.scale.apply_transform(np.clip(forecasts, -_LARGEST, _LARGEST)), growth

    def _errors_at(self, past: Ints, steps: int) -> Floats:
        traits, data = self.fit.traits, self.data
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
        """The earlier origins that these may learn from, and by origin and step their errors."""
        data = self.data
        steps = min(steps, MAX_STEPS, int(data.lengths.max()))
        past = self.calibration.usable_origins(data, origins, steps, self.fit.traits.memory)
        if not len(past):
            return past, np.empty((0, 1))
        if data.count > 1 or len(origins) > 1:
            return past, self._errors_at(past, steps)
        errors, rows, new = (
            np.empty((len(past), steps)),
            past + data.first_row,
            np.ones(len(past), dtype=bool),
        )
        kept_rows, kept = self.memo.get("errors", (rows[:0], errors[:0]))
        if len(kept) and kept.shape[1] >= steps:
            places = np.minimum(kept_rows.searchsorted(rows), len(kept) - 1)
            errors, new = kept[places, :steps], kept_rows[places] != rows
        if new.any():
            errors[new] = self._errors_at(past[new], steps)
            complete = past + steps <= len(data.y)
            self.memo["errors"] = rows[complete], errors[complete]
        return past, errors

    @cached_property
    def _gaps(self) -> Ints:
        return gaps_before(self.data.y, self.origins)

    @cached_property
    def _record(self) -> tuple[ErrorRecord, ErrorQueries]:
        traits, own, series = self.fit.traits, self.predictive, self.data.series_of(self.origins)
        past, errors = self._errors(
            self.origins, 1 if own else self.mean.shape[1] + int(self._gaps.max())
        )
        evidence = _EVIDENCE if traits.trust is None else _EVIDENCE_AGAINST_A_CALL
        errors = np.ascontiguousarray(errors.T / (own.noise if own else 1))
        usual = self.calibration.growth(series, self.calibration.floor[series, None] / LEVEL_FLOOR)
        queries = ErrorQueries(
            self.origins,
            self.data.offsets[series],
            traits.memory * self.calibration.grid.stride[series],
            self._gaps,
            self.calibration.spread[series] / np.ravel(usual),
            np.minimum(own.noise / own.sd, 1) if own else None,  # sums of errors lose their skew
        )
        return ErrorRecord(errors, past, traits.memory, evidence, own.dof if own else 0), queries

    def evaluate(self, scores: Floats, thresholds: Floats | None = None) -> tuple[Floats, Floats]:
        scale, (centres, growth) = self.fit.traits.scale, self._centres(self.origins, self.mean)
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
