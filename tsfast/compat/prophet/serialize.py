"""Writes and reads fitted models in Prophet's JSON format, so that each opens the other's."""

import json
from collections import OrderedDict
from io import StringIO
from typing import Any

import numpy as np
import pandas as pd

from tsfast.compat.prophet._checks import refuse_mcmc
from tsfast.compat.prophet._state import PROPHET_VERSION, ModelState
from tsfast.compat.prophet.forecaster import Prophet

__all__ = ["model_from_dict", "model_from_json", "model_to_dict", "model_to_json"]

# The attributes in a file, by the way that they are written.
_PLAIN = (
    *("growth", "n_changepoints", "specified_changepoints", "changepoint_range"),
    *("yearly_seasonality", "weekly_seasonality", "daily_seasonality"),
    *("seasonality_mode", "holidays_mode", "component_modes", "country_holidays"),
    *("seasonality_prior_scale", "changepoint_prior_scale", "holidays_prior_scale"),
    *("mcmc_samples", "interval_width", "uncertainty_samples"),
    *("scaling", "y_scale", "y_min", "logistic_floor", "fit_kwargs"),
)
_SERIES = ("changepoints", "history_dates", "train_holiday_names")
_FRAMES = ("holidays", "history", "train_component_cols")
_ORDERED = ("seasonalities", "extra_regressors")
_TIME_UNIT = pd.to_datetime(["2000-01-01"]).unit  # "ns" before pandas 3, and "us" since
_MOST_DECIMALS = 15  # that pandas will write; its default of 10 loses small values


def _plain(value: Any) -> Any:
    """Return a copy of a nested value that has Python's types in place of numpy's."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def model_to_dict(model: ModelState) -> dict[str, Any]:
    """Return what `model_to_json` writes, as a dict."""
    if model.history is None:
        raise ValueError("only a fitted model can be written as JSON; call fit(df) first")
    record = {name: _plain(getattr(model, name)) for name in (*_PLAIN, "changepoints_t", "params")}
    record |= dict.fromkeys(_SERIES + _FRAMES)
    for name in _SERIES:
        if (series := getattr(model, name)) is not None:
            record[name] = series.to_json(orient="split", date_format="iso")
    for name in _FRAMES:
        if (frame := getattr(model, name)) is not None:
            record[name] = frame.to_json(
                orient="table", index=False, double_precision=_MOST_DECIMALS
            )
    for name in _ORDERED:
        terms = getattr(model, name)
        record[name] = [list(terms), _plain(terms)]
    for regressor in record["extra_regressors"][1].values():
        regressor["predictor"] = None  # the format has no place for a regressor's own model
    record["start"] = model.start.timestamp()
    record["t_scale"] = model.t_scale.total_seconds()
    record["__prophet_version"] = PROPHET_VERSION
    return record


def model_to_json(model: ModelState) -> str:
    """Write a fitted model as text that Prophet's `model_from_json`, and ours, can read.

    Examples
    --------
    >>> history = pd.DataFrame({"ds": pd.date_range("2024-01-01", periods=5), "y": range(5)})
    >>> model_from_json(model_to_json(Prophet().fit(history))).y_scale
    4.0
    """
    return json.dumps(model_to_dict(model))


def _read_series(name: str, text: str | None) -> Any:
    if text is None:
        return None
    parts = json.loads(text)
    values = parts["data"]
    if name != "train_holiday_names":
        values = pd.to_datetime(values, format="ISO8601").tz_localize(None)
    return pd.Series(values, pd.Index(parts["index"], dtype="int64"), name=parts["name"])


def _read_frame(text: str | None) -> pd.DataFrame | None:
    if text is None:
        return None
    frame = pd.read_json(StringIO(text), orient="table", precise_float=True)
    if "ds" in frame:
        # Old releases marked their times as UTC.
        times = pd.to_datetime(frame["ds"]).dt.tz_localize(None)
        frame["ds"] = times.dt.as_unit(_TIME_UNIT)
    return frame


def _restore(model: Prophet, record: dict[str, Any]) -> None:
    # Older releases of Prophet had no such settings.
    defaults = {"scaling": "absmax", "y_min": 0.0, "holidays_mode": record["seasonality_mode"]}
    record = defaults | record
    for name in _PLAIN:
        setattr(model, name, _plain(record[name]))
    for name in _SERIES:
        setattr(model, name, _read_series(name, record[name]))
    for name in _FRAMES:
        setattr(model, name, _read_frame(record[name]))
    for name in _ORDERED:
        order, terms = record[name]
        setattr(model, name, OrderedDict((key, _plain(terms[key])) for key in order))
    model.train_component_cols.index.name = "col"
    model.train_component_cols.columns.name = "component"
    model.start = pd.Timestamp(round(record["start"] * 1e6), unit="us")
    model.t_scale = pd.Timedelta(np.timedelta64(round(record["t_scale"] * 1e6), "us"))
    model.changepoints_t = np.array(record["changepoints_t"], float)
    model.params = {name: np.array(value, float) for name, value in record["params"].items()}


def model_from_dict(model_dict: dict[str, Any]) -> Prophet:
    """Return the fitted model that `model_to_dict` described."""
    if not isinstance(model_dict, dict):
        raise TypeError(
            f"a saved Prophet model is a JSON object, not a {type(model_dict).__name__}; "
            "if json.dump wrote its text to a file, read that with json.load first"
        )
    model = Prophet()
    try:
        _restore(model, model_dict)
    except KeyError as error:
        raise KeyError(f"this is not a saved Prophet model: it has no {error}") from None
    refuse_mcmc(model.mcmc_samples)
    return model


def model_from_json(model_json: str) -> Prophet:
    """Return the fitted model in text that Prophet's `model_to_json`, or ours, wrote."""
    return model_from_dict(json.loads(model_json))
