"""Upgrades format 1, which held each model's private attributes, to the records of format 2.

Parts are read before the models that hold them, so they arrive here already upgraded.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from tsfast._protocol import needs_of
from tsfast._records import is_ours, rebuilt

Old = dict[str, Any]


def _record(kind: str, /, **state: Any) -> Any:
    return rebuilt(kind, state)


def _fit_of(part: Any) -> Any:
    """Return the fit of a model within another, be it a private member or a public model."""
    return vars(part).get("fit") or part.__getstate__()["fitted"].fit


def _core(part: Any) -> Any:
    """Return a part's fit without its window and its scale."""
    fit = _fit_of(part)
    while fit.kind in ("windowed", "scaled"):
        fit = fit.fit
    return fit


def _on_raw_x(fit: Any, outer: Any) -> Any:
    """Return a part's fit, changed to take the columns in the caller's units.

    In format 1, parts were given columns that their parent had already scaled by `outer`.
    """
    if fit.kind == "ensemble":
        return replace(fit, members=[_on_raw_x(member, outer) for member in fit.members])
    if fit.kind != "scaled":
        return replace(fit, fit=_on_raw_x(fit.fit, outer)) if hasattr(fit, "fit") else fit
    inner = fit.columns
    if not len(inner.units):
        return fit
    centres = outer.centres + inner.centres * np.where(np.isinf(outer.units), 0, outer.units)
    return replace(fit, columns=replace(inner, centres=centres, units=outer.units * inner.units))


def _scaled(old: Old, kind: str, /, **state: Any) -> Any:
    """Return a fit of this kind and state, within the scales that the old model held."""
    return _record(
        "scaled", fit=rebuilt(kind, state), scale=old["_scale"], columns=old["_x_scales"]
    )


def _ar(old: Old) -> Any:
    examples = old["_data"].y[: old["_learned_on"]] if old["strategy_"] == "direct" else None
    return _scaled(old, "ar", coefficients=old["_mean"], examples=examples)


def _bayesian(old: Old) -> Any:
    unchanged = {name: old[f"_{name}"] for name in ("terms", "hinged", "rate", "evidence")}
    return _scaled(
        old, "bayesian", posterior=old["_fit"], first_row=old["_data"].first_row, **unchanged
    )


def _analog(old: Old) -> Any:
    state = {"choices": old["_settings"], "weights": old["_recipe"].weights}
    return _scaled(old, "analog", window=old["window"], neighbors=old["k_"], **state)


def _net(old: Old) -> Any:
    spec = old["_recipe"]
    direct = old["strategy_"] == "direct"
    weights, ranges = old["_trained"] or (None, None)
    training = old["_data"].head(spec.trained_on) if direct and weights is not None else None
    state = {"weights": weights, "ranges": ranges, "training": training}
    return _scaled(old, "net", spec=spec, direct=direct, examples=old["examples_"], **state)


def _hybrid(old: Old) -> Any:
    return _scaled(
        old, "hybrid", net=_core(old["_net"]), analog=_core(old["_analog"]), weight=old["weight_"]
    )


def _smoothing(old: Old) -> Any:
    return _record(
        "smoothing-ensemble",
        seasons=np.array([old["season"]], dtype=np.int64),
        models=old["_models"].ravel(),
        errors=old["errors_"][None],
        weights=old["shares_"][None],
        first_row=old["_data"].first_row,
    )


def _auto(old: Old) -> Any:
    contest = old["_contest"]
    members = [_on_raw_x(_fit_of(member), old["_x_scales"]) for member in old["_members"]]
    return _record(
        "auto",
        fit=_record("ensemble", members=members, weights=old["_shares"]),
        seasons=old["seasons_"],
        leaderboard=_record(
            "leaderboard", names=contest.names, errors=contest.errors, weights=contest.shares
        ),
        scale=old["_scale"],
        holdouts=3 if "smoothing" in contest.names else 1,
    )


_FITS: dict[str, Callable[[Old], Any]] = {
    "Naive": lambda old: _record("naive", season=old["season"]),
    "HoltWinters": lambda old: _record(
        "holt-winters", parameters=old["_model"], first_row=old["_data"].first_row
    ),
    "Direction": lambda old: _record(
        "direction",
        fit=_on_raw_x(_fit_of(old["model_"]), old["_x_scales"]),
        half_width=old["half_width"],
        trust=old.get("_trust", 1.0),
    ),
    "AR": _ar,
    "BayesianDLS": _bayesian,
    "RootDLS": _bayesian,
    "Analog": _analog,
    "FixedAnalog": _analog,
    "NeuralNet": _net,
    "Hybrid": _hybrid,
    "Smoothing": _smoothing,
    "Auto": _auto,
}


def upgraded_fit(name: str, old: Old) -> Any:
    """Return today's fit for the attributes of a format 1 model whose class had this name."""
    fit = _FITS[name](old)
    return fit if old.get("window") is None else _record("windowed", fit=fit, rows=old["window"])


def upgraded(model: Any, old: Old) -> Any:
    """Return the fitted record for a format 1 model's attributes, or None if it was not fitted."""
    if "_series" not in old:
        return None
    data = old["_series"]
    name = next(cls.__name__ for cls in type(model).__mro__ if is_ours(cls))
    if name == "TurnForecaster":
        return _record(
            "turn-fit",
            data=data,
            turns=old["turns_"],
            plan=old["_plan"],
            error_stride=old["_error_stride"],
        )
    rows = {"trained_from": data.first_row, "trained_to": data.first_row + old["_trained_on"]}
    return _record("fitted", needs=needs_of(model), data=data, fit=upgraded_fit(name, old), **rows)
