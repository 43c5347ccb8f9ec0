"""How far each model's components lie from the known parts of made-up series."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import tsfast
from bench import known_parts
from bench.known_parts import Case, Parts, errors, fitted_components
from bench.timing import table
from tsfast.compat.prophet import Prophet

SEEDS = 10
PROPHET_SEASONS = {"weekly": "season-7", "yearly": "season-365.25"}
CASES = {
    "additive, with columns": known_parts.additive,
    "multiplicative, with columns": known_parts.multiplying,
    "counts, with columns": known_parts.counts,
    "gaps, with columns": known_parts.gaps,
    "a wandering level, with columns": known_parts.wandering_level,
    "a week and a year": known_parts.week_and_year,
    "a sudden shift": known_parts.shift,
}


def prophet_parts(case: Case, mode: str) -> Parts:
    """Return the past components of Prophet's model, under our names and from our usual values."""
    columns = pd.DataFrame(index=case.y.index) if case.x is None else case.x
    frame = columns.assign(ds=case.y.index, y=case.y).iloc[: -case.h]
    model = Prophet(seasonality_mode=mode, uncertainty_samples=0)
    for name in columns:
        model.add_regressor(name)
    fitted = model.fit(frame).predict(frame)
    unit = fitted["trend"].to_numpy() if mode == "multiplicative" else 1
    parts = {"trend": fitted["trend"].to_numpy().copy()}
    for name in model.seasonalities:
        parts[PROPHET_SEASONS[name]] = unit * fitted[name].to_numpy()
    for name in columns:
        at_median = fitted[name].median()
        parts[f"x-{name}"] = unit * (fitted[name].to_numpy() - at_median)
        parts["trend"] += unit * at_median
    return parts


def worst_errors(case: Case) -> list[float]:
    """Return the error of the worst part: Auto's past and ahead, then the others' in the past."""
    past = slice(-case.h)
    auto_past, auto_ahead = fitted_components(tsfast.Auto, case)
    by_model = [
        errors(auto_past, case, past),
        errors(auto_ahead, case, slice(-case.h, None)),
        errors(fitted_components(tsfast.BayesianDLS, case)[0], case, past),
        errors(prophet_parts(case, "additive"), case, past),
        errors(prophet_parts(case, "multiplicative"), case, past),
    ]
    return [max(by_part.values()) for by_part in by_model]


def rows() -> Iterator[list[object]]:
    for label, make in CASES.items():
        cases = [make(np.random.default_rng(seed)) for seed in range(SEEDS)]
        *ours, additive, multiplicative = np.mean([worst_errors(case) for case in cases], axis=0)
        yield [label, *(f"{error:.2f}" for error in [*ours, min(additive, multiplicative)])]


def main() -> None:
    header = ["Daily series", "Auto", "Auto, ahead", "BayesianDLS", "Prophet, in its better mode"]
    table(f"The worst part's rms error over the noise's, mean of {SEEDS} seeds", header, rows())
