"""The `Prophet` class: its settings, its fit and its forecasts, with frames in and out."""

import copy
import math
from typing import Any, Self

import numpy as np
import pandas as pd

from tsfast.base import checks as check
from tsfast.base.checks import Floats
from tsfast.compat.prophet import _checks, _features, _forecast, _rows, _solve
from tsfast.compat.prophet import plot as pictures
from tsfast.compat.prophet._forecast import Columns
from tsfast.compat.prophet._rows import Rows, Times
from tsfast.compat.prophet._state import MODES, ModelState, require_fitted, require_unfitted
from tsfast.compat.prophet.make_holidays import get_holiday_names
from tsfast.data.notices import notify
from tsfast.kernels.prophet import fill_waves

__all__ = ["Prophet"]

# Steps of Prophet's `fit` and `predict` that subclasses override. Ours do not go through them.
_UNCALLED_HOOKS = frozenset(
    """calculate_initial_params construct_holiday_dataframe flat_growth_init flat_trend
    fourier_series initialize_scales linear_growth_init logistic_growth_init
    make_all_seasonality_features make_holiday_features make_seasonality_features piecewise_linear
    piecewise_logistic predict_seasonal_components predict_trend predict_uncertainty preprocess
    sample_model sample_posterior_predictive sample_predictive_trend set_auto_seasonalities
    set_changepoints setup_dataframe""".split()  # noqa: SIM905
)


class Prophet(ModelState):
    """Prophet's model of a trend, seasons, holidays and regressors, solved exactly.

    The model (Taylor and Letham 2018, "Forecasting at scale") is

        y = trend * (1 + multiplicative terms) + additive terms + normal noise,

    where the trend's slope may change at each changepoint. Every parameter is also an attribute.

    Parameters
    ----------
    growth : {"linear", "logistic", "flat"}
        The trend's shape. Logistic growth needs a column `cap`, and may have a `floor`.
    changepoints : list of dates, optional
        The times at which the slope may change. By default they are spread evenly.
    n_changepoints : int
        How many changepoints to spread.
    changepoint_range : float
        The share of the history, from its start, over which to spread them.
    yearly_seasonality, weekly_seasonality, daily_seasonality : "auto", bool or int
        Whether to fit that season, or its number of harmonics.
    holidays : pandas.DataFrame, optional
        Columns `holiday` and `ds`, and optionally `lower_window`, `upper_window` and `prior_scale`.
    seasonality_mode : {"additive", "multiplicative"}
        Whether seasons add to the trend or scale it. Holidays and regressors follow by default.
    seasonality_prior_scale, holidays_prior_scale : float
        The prior standard deviation of each coefficient, as a share of the largest `y`.
    changepoint_prior_scale : float
        The scale of the Laplace prior on each change of slope. More gives a more flexible trend.
    mcmc_samples : int
        Only 0 is accepted.
    interval_width : float
        The probability that the band from `yhat_lower` to `yhat_upper` is meant to hold.
    uncertainty_samples : int
        The number of paths in `predictive_samples`. With 0 a forecast has no bounds.
    stan_backend : str, optional
        Ignored.
    scaling : {"absmax", "minmax"}
        Whether `y` is divided by its largest size, or mapped from its range to 0..1.
    holidays_mode : {"additive", "multiplicative"}, optional
        The holidays' mode, where it differs from the seasons'.

    Examples
    --------
    >>> days = pd.date_range("2024-01-01", periods=140)
    >>> sales = pd.DataFrame({"ds": days, "y": 100 + 20 * (days.dayofweek == 5)})
    >>> model = Prophet().fit(sales)
    >>> future = model.make_future_dataframe(7, include_history=False)
    >>> model.predict(future)["yhat"].round().tolist()
    [100.0, 100.0, 100.0, 100.0, 100.0, 120.0, 100.0]
    """

    def __init__(
        self,
        growth: str = "linear",
        changepoints: Any = None,
        n_changepoints: int = 25,
        changepoint_range: float = 0.8,
        yearly_seasonality: str | int = "auto",
        weekly_seasonality: str | int = "auto",
        daily_seasonality: str | int = "auto",
        holidays: pd.DataFrame | None = None,
        seasonality_mode: str = "additive",
        seasonality_prior_scale: float = 10.0,
        holidays_prior_scale: float = 10.0,
        changepoint_prior_scale: float = 0.05,
        mcmc_samples: int = 0,
        interval_width: float = 0.8,
        uncertainty_samples: int = 1000,
        stan_backend: str | None = None,
        scaling: str = "absmax",
        holidays_mode: str | None = None,
    ) -> None:
        super().__init__()
        self.growth = growth
        self.specified_changepoints = changepoints is not None
        self.changepoints = None
        self.n_changepoints = n_changepoints
        if changepoints is not None:
            self.changepoints = pd.Series(pd.to_datetime(changepoints), name="ds")
            self.n_changepoints = len(self.changepoints)
        self.changepoint_range = changepoint_range
        self.yearly_seasonality = yearly_seasonality
        self.weekly_seasonality = weekly_seasonality
        self.daily_seasonality = daily_seasonality
        self.holidays = None if holidays is None else _checks.checked_holidays(self, holidays)
        self.seasonality_mode = seasonality_mode
        self.holidays_mode = holidays_mode or seasonality_mode
        self.seasonality_prior_scale = float(seasonality_prior_scale)
        self.holidays_prior_scale = float(holidays_prior_scale)
        self.changepoint_prior_scale = float(changepoint_prior_scale)
        self.mcmc_samples = mcmc_samples
        self.interval_width = interval_width
        self.uncertainty_samples = uncertainty_samples
        self.scaling = scaling
        _checks.check_settings(self)

    def __init_subclass__(cls, **options: Any) -> None:
        """Tell the author of a subclass which of its overrides will have no effect."""
        super().__init_subclass__(**options)
        if unused := sorted(_UNCALLED_HOOKS & vars(cls).keys()):
            notify(
                f"{cls.__name__} overrides {', '.join(unused)}, which tsfast's fit and predict do "
                "not call; override those two, or use the prophet package"
            )

    def add_seasonality(
        self,
        name: str,
        period: float,
        fourier_order: int,
        prior_scale: float | None = None,
        mode: str | None = None,
        condition_name: str | None = None,
    ) -> Self:
        """Add a season, or replace a built-in one, and return the model.

        Parameters
        ----------
        name : str
            The name of its column in a forecast.
        period : float
            Its length in days.
        fourier_order : int
            Its number of harmonics. More can follow a sharper shape.
        prior_scale : float, optional
            By default `seasonality_prior_scale`.
        mode : {"additive", "multiplicative"}, optional
            By default `seasonality_mode`.
        condition_name : str, optional
            A column of True and False. The season acts only on the rows where it is True.
        """
        require_unfitted(self, "add_seasonality")
        if name not in _checks.BUILT_IN_SEASONS:
            _checks.check_name(self, name, "season")
        if condition_name is not None:
            _checks.check_name(self, condition_name, "condition")
        if not 0 < period < math.inf:
            raise ValueError(f"the period of {name!r} must be some days above 0, not {period}")
        if fourier_order <= 0:
            raise ValueError(f"the fourier_order of {name!r} must be above 0, not {fourier_order}")
        if prior_scale is None:
            prior_scale = self.seasonality_prior_scale
        self.seasonalities[name] = {
            "period": period,
            "fourier_order": check.whole("fourier_order", fourier_order),
            "prior_scale": _checks.positive_prior_scale(name, float(prior_scale)),
            "mode": check.one_of("mode", self.seasonality_mode if mode is None else mode, MODES),
            "condition_name": condition_name,
        }
        return self

    def add_regressor(
        self,
        name: str,
        prior_scale: float | None = None,
        standardize: str | bool = "auto",
        mode: str | None = None,
        regressor_predictor: bool | dict[str, Any] | None = None,
    ) -> Self:
        """Add an explanatory column, with a straight-line effect, and return the model.

        Parameters
        ----------
        name : str
            The column, which the frames given to `fit` and `predict` must have.
        prior_scale : float, optional
            By default `holidays_prior_scale`.
        standardize : "auto" or bool
            Whether to give it mean 0 and standard deviation 1. "auto" does unless it is a flag.
        mode : {"additive", "multiplicative"}, optional
            By default `seasonality_mode`.
        regressor_predictor : bool or dict, optional
            True, or the settings of a `Prophet`, to forecast the column's values after the history.
        """
        require_unfitted(self, "add_regressor")
        _checks.check_name(self, name, "regressor")
        if prior_scale is None:
            prior_scale = self.holidays_prior_scale
        predictor_settings = None
        if regressor_predictor:
            has_settings = isinstance(regressor_predictor, dict)
            predictor_settings = copy.deepcopy(regressor_predictor) if has_settings else {}
        self.extra_regressors[name] = {
            "prior_scale": _checks.positive_prior_scale(name, prior_scale),
            "standardize": standardize,
            "mu": 0.0,
            "std": 1.0,
            "mode": check.one_of("mode", self.seasonality_mode if mode is None else mode, MODES),
            "predictor_spec": predictor_settings,
            "predictor": None,
        }
        return self

    def add_country_holidays(self, country_name: str) -> Self:
        """Add one country's holidays, by code ("US") or name ("UnitedStates"); return the model."""
        require_unfitted(self, "add_country_holidays")
        for name in sorted(get_holiday_names(country_name)):
            _checks.check_name(self, name, "holiday")
        if self.country_holidays not in (None, country_name):
            notify(
                f"a model has the holidays of one country, so {country_name!r} replaces "
                f"{self.country_holidays!r}; give the others in a frame, from make_holidays_df"
            )
        self.country_holidays = country_name
        return self

    def fit(self, df: pd.DataFrame, **kwargs: Any) -> Self:
        """Fit the model, once, and return it.

        Parameters
        ----------
        df : pandas.DataFrame
            The history: `ds`, `y`, and any regressors, conditions, `cap` and `floor`. Rows without
            a `y` are left out. Times may be uneven, repeated and in any order.
        **kwargs
            Options for Stan. They are kept in `fit_kwargs`, and have no effect.
        """
        require_unfitted(self, "fit")
        _checks.check_settings(self)
        _rows.require_frame(df, "ds", "y")
        all_times = _rows.times_of(df["ds"])
        history = _rows.read_rows(self, df, is_history=True, ds=all_times)
        _rows.require_two_times(history.ds)
        # A fit that fails must leave the model as it was, so it works on a copy.
        fitted = copy.copy(self)
        fitted.seasonalities = self.seasonalities.copy()
        fitted.seasonalities.update(_features.built_in_seasons(self, history.ds))
        _checks.check_prior_scales(fitted)
        features = _features.build_features(fitted, history)
        changepoints = self._changepoints_within(history.ds)
        solution = _solve.solve(fitted, history, features, changepoints.to_numpy())
        self._fit_regressor_predictors(df)

        self.seasonalities = fitted.seasonalities
        self.changepoints = changepoints
        self.n_changepoints = len(changepoints)
        self.changepoints_t = solution.knots
        self.params = _params(solution, history)
        self.fit_kwargs = copy.deepcopy(kwargs)
        self.train_component_cols = _features.component_frame(features)
        self.component_modes = _features.component_modes(self, features)
        if features.holiday_names:
            self.train_holiday_names = pd.Series(features.holiday_names)
        self.history_dates = _distinct_times(all_times)
        _rows.store_scales(self, solution.scales, history)
        self.history = _rows.prepared_frame(self, df, history)
        return self

    def _changepoints_within(self, ds: Times) -> "pd.Series[Any]":
        """Return the changepoints that were given, or else those spread over these times."""
        if self.changepoints is None:
            rows = _solve.changepoint_rows(self, len(ds))
            return pd.Series(ds[rows], rows, name="ds")
        changepoints = pd.Series(self.changepoints, name="ds")
        times = _rows.times_of(changepoints)
        is_within = (ds[0] <= times) & (times <= ds[-1])
        if not is_within.all():
            raise ValueError(
                f"the changepoint {pd.Timestamp(times[~is_within][0])} is outside the history, "
                f"which runs from {pd.Timestamp(ds[0])} to {pd.Timestamp(ds[-1])}"
            )
        return pd.Series(times, changepoints.index, name="ds")

    def _fit_regressor_predictors(self, df: pd.DataFrame) -> None:
        for name, regressor in self.extra_regressors.items():
            if regressor.get("predictor_spec") is not None:
                column = pd.DataFrame({"ds": df["ds"].array, "y": df[name].array})
                regressor["predictor"] = type(self)(**regressor["predictor_spec"]).fit(column)

    def make_future_dataframe(
        self, periods: int, freq: Any = "D", include_history: bool = True
    ) -> pd.DataFrame:
        """Return a frame of times, in its column `ds`, to give to `predict`.

        Parameters
        ----------
        periods : int
            How many times to add after the history.
        freq : str or pandas offset
            Their step, such as "D", "h" or "MS". None takes that of the history's last times.
        include_history : bool
            Whether the history's times come first, those without a `y` too.
        """
        require_fitted(self, "make_future_dataframe")
        past = self.history_dates.to_numpy()
        if freq is None:
            freq = pd.infer_freq(pd.DatetimeIndex(past[-5:]))
        if freq is None:
            raise Exception("the history's last times have no steady step; give freq, such as 'D'")
        # The range starts at the last time only if that is on the step's grid.
        grid = pd.date_range(past[-1], periods=periods + 1, freq=freq).to_numpy()
        future = grid[grid > past[-1]][:periods]
        return pd.DataFrame({"ds": np.concatenate([past, future]) if include_history else future})

    def predict(self, df: pd.DataFrame | None = None, vectorized: bool = True) -> pd.DataFrame:
        """Forecast at any times.

        Parameters
        ----------
        df : pandas.DataFrame, optional
            The columns that `fit` had, but for `y`. By default, the history.
        vectorized : bool
            Ignored.

        Returns
        -------
        pandas.DataFrame
            The rows in order of time, with `ds`, `trend`, the bounds, each component, and last the
            forecast, `yhat`. A multiplicative component is a fraction of the trend.
        """
        require_fitted(self, "predict")
        if df is None:
            df = self.history
            rows = _rows.read_prepared_rows(self, df)
        else:
            rows = self._rows_to_forecast(df)
        solution = _solve.solution_of(self)
        features = _features.build_features(self, rows)
        width = self.interval_width if self.uncertainty_samples else None
        columns = _forecast.forecast_columns(solution, rows, features, width)
        if width is not None and (errors := self._regressor_errors(rows)):
            paths = _forecast.sample_paths(solution, rows, features, self._path_count(), errors)
            tail = _forecast.tail_share(width)
            ends = np.quantile(paths["yhat"], [tail, 1 - tail], axis=1)
            columns |= {"yhat_lower": ends[0], "yhat_upper": ends[1]}
        forecast = _frame_of(columns)
        forecast.insert(0, "ds", rows.ds)
        if self.logistic_floor:
            forecast.insert(2, "floor", df["floor"].array.take(rows.positions))
        if "cap" in df:
            forecast.insert(2, "cap", df["cap"].array.take(rows.positions))
        return forecast

    def predictive_samples(self, df: pd.DataFrame, vectorized: bool = True) -> Columns:
        """Draw `uncertainty_samples` paths at the times of `df`, in order of time.

        Returns
        -------
        dict
            `yhat` and `trend`, each with shape (rows, paths). A model always draws the same paths.
        """
        require_fitted(self, "predictive_samples")
        return self._sample(self._rows_to_forecast(df))

    def _predictors(self) -> dict[str, "Prophet"]:
        """Return the models that forecast regressors, by the regressor's name."""
        return {
            name: regressor["predictor"]
            for name, regressor in self.extra_regressors.items()
            if regressor.get("predictor") is not None
        }

    def _rows_to_forecast(self, df: pd.DataFrame) -> Rows:
        """Read a frame for `predict`, filling in the regressors that the model forecasts."""
        if isinstance(df, pd.DataFrame) and not len(df):
            raise ValueError("the frame to forecast has no rows")
        if isinstance(df, pd.DataFrame) and "ds" not in df:
            raise KeyError("the frame to forecast needs a column of times named 'ds'")
        _rows.require_frame(df, "ds")
        ds = _rows.times_of(df["ds"])
        for name, predictor in self._predictors().items():
            df = df.assign(**{name: _filled_regressor(df, name, ds, predictor, self._end())})
        return _rows.read_rows(self, df, ds=ds)

    def _end(self) -> np.datetime64:
        return self.history["ds"].to_numpy()[-1]

    def _path_count(self) -> int:
        return max(int(self.uncertainty_samples or 0), 1)

    def _regressor_errors(self, rows: Rows) -> Columns:
        """Draw the errors, with shape (rows, paths), of each regressor that the model forecasts."""
        errors = {}
        for name, predictor in self._predictors().items():
            is_future = rows.ds > self._end()
            if is_future.any():
                sampler = copy.copy(predictor)
                sampler.uncertainty_samples = self._path_count()
                paths = sampler.predictive_samples(pd.DataFrame({"ds": rows.ds[is_future]}))["yhat"]
                expected = rows.regressors[is_future, list(self.extra_regressors).index(name)]
                errors[name] = np.zeros((len(rows.ds), self._path_count()))
                errors[name][is_future] = paths - expected[:, None]
        return errors

    def _sample(self, rows: Rows) -> Columns:
        features = _features.build_features(self, rows)
        errors = self._regressor_errors(rows)
        solution = _solve.solution_of(self)
        return _forecast.sample_paths(solution, rows, features, self._path_count(), errors)

    def plot(self, fcst: pd.DataFrame, *args: Any, **options: Any) -> Any:
        """Draw the history and a forecast, and return the figure. See `plot.plot`."""
        return pictures.plot(self, fcst, *args, **options)

    def plot_components(self, fcst: pd.DataFrame, *args: Any, **options: Any) -> Any:
        """Draw a forecast's components, and return the figure. See `plot.plot_components`."""
        return pictures.plot_components(self, fcst, *args, **options)

    # The steps of a forecast, one by one, which Darts and some scripts call.

    def setup_dataframe(self, df: pd.DataFrame, initialize_scales: bool = False) -> pd.DataFrame:
        """Return `df` sorted, with scaled columns added, as the methods below take it."""
        _rows.require_frame(df, "ds")
        rows = _rows.read_rows(self, df, is_history=initialize_scales)
        if initialize_scales:
            _rows.store_scales(self, _rows.measure_scales(self, rows), rows)
        elif self.start is None:
            require_fitted(self, "setup_dataframe")
        return _rows.prepared_frame(self, df, rows)

    def predict_trend(self, df: pd.DataFrame) -> "pd.Series[float]":
        """Return the trend at the rows of a frame from `setup_dataframe`."""
        require_fitted(self, "predict_trend")
        rows = _rows.read_prepared_rows(self, df)
        trend = _forecast.trend_at(_solve.solution_of(self), rows)
        return pd.Series(trend[np.argsort(rows.positions)], df.index)

    def predict_seasonal_components(self, df: pd.DataFrame) -> pd.DataFrame:
        """Return the components at the rows of a frame from `setup_dataframe`."""
        require_fitted(self, "predict_seasonal_components")
        rows = _rows.read_prepared_rows(self, df)
        features = _features.build_features(self, rows)
        columns = _forecast.components_at(_solve.solution_of(self), rows, features)
        components = _frame_of(
            _forecast.with_bounds(columns) if self.uncertainty_samples else columns
        )
        return components.take(np.argsort(rows.positions)).reset_index(drop=True)

    def sample_posterior_predictive(self, df: pd.DataFrame, vectorized: bool = True) -> Columns:
        """Return `predictive_samples` at the rows of a frame from `setup_dataframe`."""
        require_fitted(self, "sample_posterior_predictive")
        rows = _rows.read_prepared_rows(self, df)
        order = np.argsort(rows.positions)
        return {name: paths[order] for name, paths in self._sample(rows).items()}

    def make_all_seasonality_features(
        self, df: pd.DataFrame
    ) -> tuple[pd.DataFrame, list[float], pd.DataFrame, dict[str, list[str]]]:
        """Return the columns that `beta` multiplies, for a frame from `setup_dataframe`.

        Their prior scales, `train_component_cols` and `component_modes` follow them.
        """
        require_fitted(self, "make_all_seasonality_features")
        rows = _rows.read_prepared_rows(self, df)
        features = _features.build_features(self, rows)
        table = features.table(rows, _rows.scales_of(self))[np.argsort(rows.positions)]
        return (
            pd.DataFrame(table, columns=[term.label for term in features.terms]),
            [term.prior_scale for term in features.terms],
            _features.component_frame(features),
            _features.component_modes(self, features),
        )

    @staticmethod
    def fourier_series(dates: "pd.Series[Any]", period: float, series_order: int) -> Floats:
        """Return the sine and cosine of each harmonic in turn: shape (dates, 2 * series_order)."""
        waves = np.empty((len(dates), 2 * check.whole("series_order", series_order)))
        fill_waves(_features.days_since_1970(_rows.times_of(pd.Series(dates))), period, waves)
        return waves


def _frame_of(columns: Columns) -> pd.DataFrame:
    """Return the columns as one block, which pandas builds much faster than many."""
    return pd.DataFrame(np.array(list(columns.values())).T, columns=list(columns), copy=False)


def _distinct_times(times: Times) -> "pd.Series[Any]":
    """Return Prophet's `history_dates`: each time once, in order."""
    times = times[~np.isnat(times)]
    if not (times[1:] > times[:-1]).all():
        times = np.unique(times)
    return pd.Series(times, name="ds")


def _params(solution: _solve.Solution, history: Rows) -> Columns:
    """Return Prophet's `params`, in which every value is an array of one row."""
    mode = solution.mode
    line = _forecast.broken_line(solution, solution.scales.t(history.ds))
    values: dict[str, Any] = {
        "lp__": mode.log_posterior,
        "k": mode.k,
        "m": mode.m,
        "delta": mode.delta,
        "sigma_obs": mode.sigma,
        "beta": mode.beta,
        "trend": _forecast.scaled_trend(solution.growth, line, solution.scales.capacity(history)),
    }
    return {name: np.array(value, ndmin=2) for name, value in values.items()}


def _filled_regressor(
    df: pd.DataFrame, name: str, ds: Times, predictor: Prophet, end: np.datetime64
) -> Floats:
    """Return a regressor's column, forecast after `end`, and with earlier blanks from its past."""
    values = np.full(len(df), np.nan)
    if name in df:
        values[:] = pd.to_numeric(df[name]).to_numpy(float, na_value=np.nan)
    past = predictor.history.groupby("ds")["y"].mean()
    values = np.where(np.isnan(values), past.reindex(ds).to_numpy(float), values)
    future_rows = np.flatnonzero(ds > end)
    if len(future_rows):
        future_rows = future_rows[np.argsort(ds[future_rows], kind="stable")]
        values[future_rows] = predictor.predict(pd.DataFrame({"ds": ds[future_rows]}))["yhat"]
    return values
