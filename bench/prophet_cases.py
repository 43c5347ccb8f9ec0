"""Histories and settings on which tsfast's Prophet is compared with the real one."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bench import data


@dataclass(frozen=True)
class Case:
    """A frame whose last `horizon` rows are held out, and the model to fit to the rest."""

    frame: pd.DataFrame
    horizon: int
    settings: dict[str, Any] = field(default_factory=dict)
    extend: Callable[[Any], object] = lambda model: None

    @property
    def history(self) -> pd.DataFrame:
        return self.frame.iloc[: -self.horizon]

    @property
    def future(self) -> pd.DataFrame:
        """Return every row, past and ahead, without `y`."""
        return self.frame.drop(columns="y")

    def unfitted(self, prophet_class: Any) -> Any:
        model = prophet_class(**self.settings)
        self.extend(model)
        return model

    def fit(self, prophet_class: Any) -> Any:
        return self.unfitted(prophet_class).fit(self.history)


def made_up(rows: int, freq: str = "D", seed: int = 0, multiply: bool = False) -> pd.DataFrame:
    """Return a bent trend with yearly, weekly and daily waves, and normal noise of deviation 3."""
    ds = pd.date_range("2018-01-01", periods=rows, freq=freq)
    days = np.asarray((ds - ds[0]) / pd.Timedelta(days=1))
    trend = np.interp(days / days[-1], [0, 0.3, 0.6, 1], [100, 140, 130, 170])
    sizes = {365.25: 12, 7: 6, 1: 8}
    waves = sum(size * np.sin(2 * np.pi * days / period) for period, size in sizes.items())
    signal = trend * (1 + waves / 130) if multiply else trend + waves
    return pd.DataFrame({"ds": ds, "y": signal + np.random.default_rng(seed).normal(0, 3, rows)})


def festivals() -> pd.DataFrame:
    """Return two holidays, one with a window and the other with a prior scale."""
    years = range(2018, 2022)
    fair = {"holiday": "fair", "ds": [f"{year}-05-10" for year in years]}
    sale = {"holiday": "Sale", "ds": [f"{year}-11-2{year % 7}" for year in years]}
    windows = {"lower_window": -2, "upper_window": 1}
    return pd.concat([pd.DataFrame(fair | windows), pd.DataFrame(sale | {"prior_scale": 0.5})])


def _shop(multiply: bool = False) -> pd.DataFrame:
    frame = made_up(900, seed=1, multiply=multiply)
    generator = np.random.default_rng(2)
    frame["price"] = generator.normal(10, 1, len(frame))
    frame["offer"] = (generator.random(len(frame)) < 0.1).astype(int)
    frame["summer"] = frame["ds"].dt.month.between(5, 9)
    is_festival = frame["ds"].isin(pd.to_datetime(festivals()["ds"]))
    frame["y"] += 25 * is_festival - 4 * (frame["price"] - 10) + 15 * frame["offer"]
    return frame


def _add_regressors(model: Any) -> None:
    model.add_regressor("price").add_regressor("offer", prior_scale=1, mode="multiplicative")


def _add_seasons(model: Any) -> None:
    model.add_seasonality("summer_week", 7, 3, condition_name="summer")
    model.add_seasonality("monthly", 30.5, 2, prior_scale=0.1)


def _saturating(floor: float) -> pd.DataFrame:
    frame = made_up(800, seed=3)
    frame["cap"] = np.linspace(200, 220, len(frame))
    filled = 1 / (1 + np.exp(-np.linspace(-2, 2.5, len(frame))))
    frame["y"] += floor + (frame["cap"] - floor) * filled - np.linspace(110, 165, len(frame))
    return frame.assign(floor=floor) if floor else frame


def made_up_cases() -> dict[str, Case]:
    """Return a case for each mode of the model and each kind of untidy history."""
    generator = np.random.default_rng(4)
    daily = made_up(1000)
    growing = made_up(1000, multiply=True)
    hours = made_up(20_000, "h")
    uneven = hours.iloc[np.sort(generator.choice(len(hours), 900, replace=False))]
    repeated = pd.concat([made_up(300), made_up(300, seed=5)]).sort_values("ds")
    gappy = daily.assign(y=daily["y"].mask(generator.random(1000) < 0.1)).drop(range(400, 470))
    multiplicative = {"seasonality_mode": "multiplicative"}
    logistic = {"growth": "logistic"}
    return {
        "additive": Case(daily, 100),
        "multiplicative": Case(growing, 100, multiplicative),
        "flat": Case(daily, 100, {"growth": "flat"}),
        "flat, multiplicative": Case(growing, 100, {"growth": "flat"} | multiplicative),
        "logistic": Case(_saturating(0), 60, logistic),
        "logistic with a floor": Case(_saturating(40), 60, logistic),
        "logistic, multiplicative": Case(growing.assign(cap=250), 100, logistic | multiplicative),
        "minmax": Case(daily, 100, {"scaling": "minmax", "interval_width": 0.95}),
        "given changepoints": Case(daily, 100, {"changepoints": ["2019-08-24", "2018-10-28"]}),
        "no changepoints": Case(daily, 100, {"n_changepoints": 0}),
        "holidays with windows": Case(_shop(), 90, {"holidays": festivals()}),
        "a country": Case(_shop(), 90, extend=lambda model: model.add_country_holidays("US")),
        "regressors": Case(_shop(), 90, extend=_add_regressors),
        "conditional season": Case(_shop(), 90, extend=_add_seasons),
        "gaps": Case(gappy, 100),
        "repeated times": Case(repeated, 60),
        "uneven times": Case(uneven, 60),
        "hourly": Case(made_up(1000, "h"), 72),
        "monthly": Case(made_up(120, "MS"), 12),
        "no season": Case(made_up(90, "W"), 8),
    }


def real_series(name: str) -> pd.DataFrame:
    """Return the first series of one of the tasks with explanatory columns."""
    frame = pd.read_csv(data.BENCHMARKS / "columns" / f"{name}.csv.xz", parse_dates=["ds"])
    return frame[frame["unique_id"] == frame["unique_id"].iloc[0]].drop(columns="unique_id")


def real_cases() -> dict[str, Case]:
    """Return real series from half-hourly to monthly, in several modes."""
    tokyo = data.frame("tepco")["y"].resample("D").mean().reset_index()
    victoria = data.frame("victoria").reset_index()[["ds", "y", "temperature"]].iloc[:2500]
    chickenpox = data.frame("chickenpox")["y"].reset_index()
    yen = data.frame("usdjpy-daily")["y"].reset_index().iloc[-1500:]
    bikes = real_series("washington_bikes")
    multiplicative = {"seasonality_mode": "multiplicative"}
    return {
        "Tokyo load, daily": Case(tokyo, 90, extend=lambda model: model.add_country_holidays("JP")),
        "Tokyo load, multiplicative": Case(tokyo, 90, multiplicative),
        "Victoria load, half-hourly": Case(
            victoria, 96, extend=lambda model: model.add_regressor("temperature")
        ),
        "web visits, daily": Case(real_series("web_visits"), 60),
        "bike hires, daily": Case(bikes, 30, extend=lambda model: model.add_regressor("humidity")),
        "bike hires, logistic": Case(bikes.assign(cap=9000), 30, {"growth": "logistic"}),
        "Walmart sales, weekly": Case(real_series("walmart"), 13),
        "chickenpox, monthly": Case(chickenpox, 24),
        "chickenpox, multiplicative": Case(chickenpox, 24, multiplicative),
        "yen, working days": Case(yen, 60),
    }


def log_posterior(model: Any) -> float:
    """Return the log posterior, less a constant, of a fitted model of either package."""
    params = {name: np.ravel(value) for name, value in model.params.items()}
    features, prior_scales, members, _ = model.make_all_seasonality_features(model.history)
    effects = features.to_numpy(float) * params["beta"]
    trend = (model.predict_trend(model.history) - model.history["floor"]) / model.y_scale
    gain = 1 + effects @ members["multiplicative_terms"].to_numpy()
    fitted = trend * gain + effects @ members["additive_terms"].to_numpy()
    sigma = params["sigma_obs"][0]
    scores = np.concatenate(
        [
            (model.history["y_scaled"] - fitted) / sigma,
            params["beta"] / prior_scales,
            [params["k"][0] / 5, params["m"][0] / 5, sigma / 0.5],
        ]
    )
    changes = np.abs(params["delta"]).sum() / model.changepoint_prior_scale
    return float(-scores @ scores / 2 - len(fitted) * np.log(sigma) - changes)


@dataclass(frozen=True)
class Agreement:
    """How our fit and forecast differ from Prophet's. Gaps are rms, in noise deviations."""

    posterior_gain: float
    past_gap: float
    future_gap: float
    past_width_ratio: float
    future_width_ratio: float


def agreement(case: Case, ours: Any, theirs: Any) -> Agreement:
    """Compare two models that were fitted to a case."""
    our_forecast = ours.predict(case.future)
    their_forecast = theirs.predict(case.future)
    noise = theirs.params["sigma_obs"].item() * theirs.y_scale
    gaps = (our_forecast["yhat"] - their_forecast["yhat"]).to_numpy() / noise
    our_widths = (our_forecast["yhat_upper"] - our_forecast["yhat_lower"]).to_numpy()
    their_widths = (their_forecast["yhat_upper"] - their_forecast["yhat_lower"]).to_numpy()
    parts = (slice(-case.horizon), slice(-case.horizon, None))
    return Agreement(
        log_posterior(ours) - log_posterior(theirs),
        *(float(np.sqrt(np.mean(gaps[part] ** 2))) for part in parts),
        *(float(our_widths[part].mean() / their_widths[part].mean()) for part in parts),
    )
