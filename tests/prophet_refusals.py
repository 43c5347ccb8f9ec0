"""Calls that Prophet refuses: the type of its error, words of our message, and the call.

Each call takes the package, ours or the real one.
"""

import numpy as np
import pandas as pd

from bench.prophet_cases import made_up

DAYS = made_up(40)


def settings(**given):
    return lambda package: package.Prophet(**given)


def holidays(**columns):
    return settings(holidays=pd.DataFrame({"holiday": "fair", "ds": DAYS["ds"][:2]} | columns))


def fit(history=DAYS, **given):
    return lambda package: package.Prophet(**given).fit(history.copy())


def unfitted(action):
    return lambda package: action(package.Prophet())


def fitted(action):
    return lambda package: action(package.Prophet().fit(DAYS))


def with_price(price):
    return unfitted(lambda model: model.add_regressor("price").fit(DAYS.assign(price=price)))


def with_condition(history):
    return unfitted(lambda model: model.add_seasonality("s", 5, 1, None, None, "on").fit(history))


def validate(horizon, **given):
    return lambda package: package.diagnostics.cross_validation(fit()(package), horizon, **given)


def score(metrics):
    forecasts = DAYS.assign(yhat=1.0, cutoff=DAYS["ds"][0])
    return lambda package: package.diagnostics.performance_metrics(forecasts, metrics)


def two_prior_scales(package):
    holidays(prior_scale=[1, 2])(package).fit(DAYS)


def floor_left_out(package):
    fit(DAYS.assign(cap=300, floor=1), growth="logistic")(package).predict(DAYS.assign(cap=300))


REFUSALS = [
    (ValueError, "growth must", settings(growth="cubic")),
    (ValueError, "scaling must", settings(scaling="unit")),
    (ValueError, "seasonality_mode must", settings(seasonality_mode="both")),
    (ValueError, "holidays_mode must", settings(holidays_mode="both")),
    (ValueError, "changepoint_range must", settings(changepoint_range=1.5)),
    (ValueError, "holidays must be a pandas frame", settings(holidays=["2020-01-01"])),
    (ValueError, "blank in its column 'holiday'", holidays(holiday=None)),
    (ValueError, "give both", holidays(lower_window=0)),
    (ValueError, "0 or less", holidays(lower_window=1, upper_window=1)),
    (ValueError, "0 or more", holidays(lower_window=0, upper_window=-1)),
    (ValueError, "holiday 'trend' needs another name", holidays(holiday="trend")),
    (ValueError, "prior scales 1 and 2", two_prior_scales),
    (ValueError, "_delim_", unfitted(lambda model: model.add_regressor("a_delim_b"))),
    (ValueError, "a holiday has", lambda package: holidays()(package).add_regressor("fair")),
    (ValueError, "'x' must be above 0", unfitted(lambda model: model.add_regressor("x", 0))),
    (ValueError, "fourier_order", unfitted(lambda model: model.add_seasonality("s", 5, 0))),
    (ValueError, "column named 'y'", fit(DAYS[["ds"]])),
    (ValueError, "at least 2 rows", fit(DAYS[:1])),
    (ValueError, "infinity", fit(DAYS.assign(y=np.inf))),
    (ValueError, "'y' must hold numbers", fit(DAYS.assign(y="many"))),
    (ValueError, "time zone", fit(DAYS.assign(ds=DAYS["ds"].dt.tz_localize("UTC")))),
    (ValueError, "'ds' has a blank", fit(DAYS.assign(ds=DAYS["ds"].shift()))),
    (ValueError, "outside the history", fit(changepoints=["2030-01-01"])),
    (ValueError, "yearly_seasonality must", fit(yearly_seasonality="yes")),
    (ValueError, "needs the column 'cap'", fit(growth="logistic")),
    (ValueError, "above the floor", fit(DAYS.assign(cap=0), growth="logistic")),
    (ValueError, "needs the column 'floor'", floor_left_out),
    (RuntimeError, "changepoint_prior_scale must", fit(changepoint_prior_scale=0)),
    (RuntimeError, "the same 'ds'", fit(DAYS.assign(ds=DAYS["ds"][0]))),
    (RuntimeError, "'cap' is blank", fit(DAYS.assign(cap=np.nan), growth="logistic")),
    (ValueError, "'price' is blank", with_price(np.nan)),
    (ValueError, "a season's condition", with_condition(DAYS)),
    (ValueError, "True or False", with_condition(DAYS.assign(on=2))),
    (ValueError, "no rows", fitted(lambda model: model.predict(DAYS[:0]))),
    (KeyError, "times named 'ds'", fitted(lambda model: model.predict(DAYS[["y"]]))),
    (ValueError, "interval_width", lambda package: fit(interval_width=80)(package).predict()),
    (Exception, "predict needs a fitted", unfitted(lambda model: model.predict())),
    (Exception, "fit needs a model that is not", fitted(lambda model: model.fit(DAYS))),
    (Exception, "add_regressor needs", fitted(lambda model: model.add_regressor("x"))),
    (ValueError, "shorter than the horizon", validate("50 days")),
    (ValueError, "shorter than initial", validate("20 days")),
    (ValueError, "parallel must", validate("5 days", parallel="gpu")),
    (ValueError, "last possible", validate("5 days", cutoffs=[DAYS["ds"][38]])),
    (ValueError, "after the history's start", validate("5 days", cutoffs=[DAYS["ds"][0]])),
    (KeyError, "no column 'z'", validate("9 days", extra_output_columns="z")),
    (ValueError, "no metric is named", score(["r2"])),
    (ValueError, "more than once", score(["mae", "mae"])),
    (
        ValueError,
        "only a fitted",
        lambda package: package.serialize.model_to_json(package.Prophet()),
    ),
]
