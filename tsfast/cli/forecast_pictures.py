"""Draws and explains some series of the forecast command's answer."""

import sys
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from tsfast import plot
from tsfast.cli.output import table_text, tell
from tsfast.distributions.table import Request, quantile_name
from tsfast.engine.components import past_components
from tsfast.engine.fitted import Fitted
from tsfast.models.auto.model import Auto
from tsfast.panels.panel_fit import PanelFit
from tsfast.panels.series_fits import SeriesFits
from tsfast.storage.saved import learned, with_fit

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Shown:
    """A fitted panel and its answer, `ahead`, whose series go by their joined ids."""

    fit: PanelFit
    ahead: "pd.DataFrame"
    request: Request

    @cached_property
    def _places(self) -> dict[str, tuple[SeriesFits, int]]:
        kinds = [self.fit.series] if self.fit.totals is None else [self.fit.totals, self.fit.series]
        return {text: (fits, at) for fits in kinds for at, text in enumerate(fits.rows.ids.texts)}

    @property
    def names(self) -> list[str]:
        """The ids that have a forecast, with those of the totals first."""
        answered = set(self.ahead["unique_id"])
        return [name for name in self._places if name in answered]

    def _fitted(self, name: str) -> Fitted | None:
        fits, member = self._places[name]
        return None if fits.reasons[member] else fits.fit_of(member)

    def explain(self, name: str) -> None:
        """Say what the model chose for a series."""
        if (fitted := self._fitted(name)) is None:
            tell(f"{name} has no model of its own")
            return
        model = with_fit(self.fit.job.model, fitted)
        chosen = ", ".join(f"{key}={value}" for key, value in learned(model).items())
        tell(f"for {name}, {type(model).__name__} chose {chosen or 'nothing: it has no choices'}")
        if isinstance(model, Auto):
            sys.stderr.write(table_text(model.summary()))

    def _past(self, name: str) -> tuple[Any, Any, tuple[Any, Any] | None]:
        """Return a series' times and values, and those of its outliers."""
        fits, member = self._places[name]
        times = fits.rows.clock.show(fits.rows.times.of_series(member))
        values = fits.rows.observations(member).table[:, 0]
        if self.request.cumulative:
            return times[:0], values[:0], None
        if (fitted := self._fitted(name)) is None or fitted.data.calendar is None:
            return times, values, None
        times = fitted.data.index()
        outliers = fitted.outliers() - fitted.data.first_row
        return times, fitted.data.y, (times[outliers], fitted.data.y[outliers])

    def _draw_one(self, name: str, ax: Any) -> None:
        import pandas as pd

        rows = self.ahead[self.ahead["unique_id"] == name]
        bands = {
            level: (rows[f"lo-{level}"].to_numpy(), rows[f"hi-{level}"].to_numpy())
            for level in self.request.levels
        }
        quantiles = {p: rows[quantile_name(p)].to_numpy() for p in self.request.quantiles}
        paired, lines = plot.fan(quantiles)
        title = f"{name}: {type(self.fit.job.model).__name__} forecast"
        title += ", running total" * self.request.cumulative
        times, values, outliers = self._past(name)
        coming = pd.Index(rows["ds"]), rows["forecast"].to_numpy()
        plot.forecast(pd.Index(times), values, *coming, bands | paired, title, ax, lines, outliers)

    def draw(self, names: list[str]) -> Any:
        """Draw each series' past and forecast, and return the first axes."""
        axes = plot.figure(len(names) or 1, 1.4 + 2.8 * len(names))
        for ax, name in zip(axes, names, strict=False):
            self._draw_one(name, ax)
        return axes[0]

    def draw_components(self, name: str) -> Any:
        """Draw one series' forecast above its components, and return the forecast's axes."""
        import pandas as pd

        rows = self.ahead[self.ahead["unique_id"] == name]
        others = ["unique_id", "ds", *self.request.column_names]
        coming = {str(part): rows[part].to_numpy() for part in rows if part not in others}
        times = self._past(name)[0]
        past: dict[str, Any] = dict.fromkeys(coming, np.full(len(times), np.nan))
        if len(times) and (fitted := self._fitted(name)) is not None:
            past |= past_components(fitted)
        ax = plot.components(pd.Index(times), past, pd.Index(rows["ds"]), coming)
        self._draw_one(name, ax)
        return ax
