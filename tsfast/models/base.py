"""What every public model shares: its verbs. The forecasting is done by its method, a `Fit`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

from tsfast._protocol import Fit, needs_of, part_of
from tsfast.base import checks as check
from tsfast.base.checks import AUTO
from tsfast.data.calendar import Clock
from tsfast.data.inputs import as_series
from tsfast.data.notices import notify
from tsfast.data.scale import TRANSFORMS
from tsfast.distributions.table import Request
from tsfast.engine.components import past_components
from tsfast.engine.fitted import Fitted
from tsfast.engine.forecast_distribution import ForecastDistribution
from tsfast.methods.anomalies import Verdicts, checked_level, first_tick
from tsfast.models.result import Forecast
from tsfast.storage.saved import Saved, fitted_of, with_fit

if TYPE_CHECKING:
    import pandas as pd

M = TypeVar("M", bound="Model")

STRATEGIES = ("iterated", "direct")


@dataclass(kw_only=True, eq=False, repr=False)
class Model(Saved[Fitted]):
    """The base of every model: its settings, and the verbs that fit, update and forecast.

    `fit` and `update` swap a new state in whole. So a failure leaves the model as it was, and
    threads may share it.
    """

    __method__: ClassVar[type[Fit]]
    __parts__: ClassVar[Mapping[str, "Model"]] = {}

    def __init_subclass__(
        cls, method: type[Fit] | None = None, parts: Mapping[str, "Model"] | None = None
    ) -> None:
        """Give a model its `method`, and the model in `parts` that a setting of None stands for."""
        super().__init_subclass__()
        if method is not None:
            cls.__method__ = method
            cls.__parts__ = parts or {}

    def __post_init__(self) -> None:
        self._check_settings()
        check.one_of("transform", getattr(self, "transform", None), (*TRANSFORMS, AUTO))
        if (window := getattr(self, "window", None)) is not None:
            check.whole("window", window)

    def _check_settings(self) -> None:
        """Raise for a bad setting, and bring the others to their plain form."""

    def fit(self, y: Any, X: Any = None) -> Self:
        """Learn from a series.

        Parameters
        ----------
        y : list, array, or pandas or polars series
            The values, in which NaN is a gap. A dated series gets dated forecasts.
        X : table, optional
            Explanatory (exogenous) series, with a row for each value.

        Returns
        -------
        Model
            The model itself.
        """
        series = as_series(y, X)
        note_unused(self, len(series.x))
        self._fitted = Fitted.of(replace(self), series)
        return self

    def update(self, y_new: Any, X: Any = None) -> Self:
        """Append observations.

        `Auto` fits itself afresh when its series has grown by a tenth or its level has jumped. Any
        other model keeps the settings and parameters that it learned.

        Parameters
        ----------
        y_new : number or series
            The new values. Those without times take the next ones.
        X : table, optional
            The explanatory series' rows for them.

        Returns
        -------
        Model
            The model itself.
        """
        return self._swap(lambda old: old.updated(y_new, X, self))

    def predict(
        self, h: int, X: Any = None, level: Sequence[float] | None = None, *, bounds: Any = None
    ) -> Forecast:
        """Forecast the next h steps.

        Parameters
        ----------
        h : int
            The number of steps.
        X : table, optional
            The explanatory series' rows for those steps.
        level : sequence of float, optional
            `[80, 95]` adds those prediction intervals.
        bounds : pair, optional
            `(0, 100)` or `(0, None)` holds the point, the quantiles and the paths within them.

        Returns
        -------
        Forecast
        """
        fitted = fitted_of(self)
        request = Request.checked(h, level, None, bounds)
        request = replace(request, chance=bool(request.levels) or fitted.needs.gives_chance)
        request.require_memory(1, "from one origin")
        index = fitted.data.future_index(request.h)
        distribution = ForecastDistribution.at_end(fitted, request, X)
        table = distribution.table(request).rows(0)
        name = type(self).__name__
        return Forecast(
            table.mean,
            index,
            *table.intervals(request.levels),
            table.prob_up,
            fitted.data,
            name,
            distribution,
        )

    def components(self) -> "pd.DataFrame":
        """Split the series into its trend, its seasons and the effects of holidays and columns.

        Returns
        -------
        pandas.DataFrame
            `ds`, `y`, and the columns of `Forecast.components`, which add up to `y`. `other` holds
            the noise, and is NaN at a gap. A row's parts depend on later rows too, so they are no
            record of what was known then.

        Examples
        --------
        >>> import tsfast
        >>> list(tsfast.HoltWinters(season=3).fit([4, 5, 9] * 6).components())
        ['ds', 'y', 'trend', 'season-3', 'other']
        """
        import pandas as pd

        fitted = fitted_of(self)
        rows = {"ds": fitted.data.index(), "y": fitted.data.y}
        return pd.DataFrame(rows | past_components(fitted))

    def anomalies(self, level: float = 99.9, *, since: Any = None) -> "pd.DataFrame":
        """List the values that the rows before them made unlikely.

        A flagged value is not learned from, so an outage is flagged throughout. A run of flags
        becomes the new level after one and a half of the shortest season, or 12 rows with none.

        Parameters
        ----------
        level : float
            That of the interval, in percent. At 99.9, about one ordinary value in 1,000 is flagged.
        since : time, optional
            The first time to report, or the row's number if there are no times.

        Returns
        -------
        pandas.DataFrame
            A row for each flagged value: `ds`, `y`, what was `expected`, the interval's `lower` and
            `upper` ends, and `p`, the two-sided tail probability.

        Examples
        --------
        >>> import tsfast
        >>> y = [10, 12, 17, 11] * 20 + [10, 12, 3, 11]
        >>> tsfast.Auto().fit(y).anomalies()[["ds", "y", "expected"]].round()
           ds    y  expected
        0  82  3.0      17.0
        """
        import pandas as pd

        data = fitted_of(self).data
        ticks = data.calendar.ticks if data.calendar else data.index()
        first = first_tick(since, data.calendar.clock if data.calendar else Clock())
        verdicts = Verdicts.of(self, data, checked_level(level))
        rows = verdicts.flagged()
        rows = rows[ticks[rows] >= first]
        return pd.DataFrame({"ds": data.index()[rows], "y": data.y[rows]} | verdicts.columns(rows))

    def __repr__(self) -> str:
        shown = [
            f"{setting.name}={value!r}"
            for setting in fields(self)
            if (value := getattr(self, setting.name)) != setting.default
        ]
        return f"{type(self).__name__}({', '.join(shown)})"


def appended(model: M, y_new: Any, x: Any = None) -> M:
    """Return a copy of a fitted model that has more observations, and has chosen nothing afresh."""
    return with_fit(model, fitted_of(model).updated(y_new, x))


def require_model(model: Any) -> Model:
    """Return a copy of a model's settings, checked again in case any was assigned since."""
    if not isinstance(model, Model):
        raise TypeError(f"model must be a tsfast model such as tsfast.Analog(), not {model!r:.80}")
    return replace(model)


def note_unused(model: Model, columns: int) -> None:
    """Give a notice if there are explanatory columns, and the model takes none."""
    if columns and not needs_of(model).takes_x:
        notify(
            f"{model!r} takes no explanatory series, so X is not used; Auto and BayesianDLS take it"
        )


def with_settings(model: M, settings: Mapping[str, Any]) -> M:
    """Return an unfitted copy with other settings. A name like "net.hidden" reaches into a part."""
    names = [setting.name for setting in fields(model)]
    within: dict[str, dict[str, Any]] = {}
    for key, value in settings.items():
        name, _, rest = str(key).partition(".")
        if name not in names:
            raise ValueError(
                f"{type(model).__name__} has no setting {name!r}; it has {', '.join(names)}"
            )
        if rest:
            within.setdefault(name, {})[rest] = value
    model = replace(model, **{key: settings[key] for key in settings if key in names})
    for name, part_settings in within.items():
        if not isinstance(part := part_of(model, name), Model):
            raise ValueError(f"the setting {name!r} is not a model, so it has no settings itself")
        model = replace(model, **{name: with_settings(part, part_settings)})
    return model
