"""BayesianDLS's posterior, in the units of the transformed series."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from tsfast.base.specs import LinearFit, Terms
from tsfast.data.scale import ColumnScales, Scale

if TYPE_CHECKING:
    import pandas as pd

_GAMMA_PRIOR = 1e-6


@dataclass(frozen=True, eq=False)
class Marginal:
    """A mean and a standard deviation, or arrays of them."""

    mean: Any
    sd: Any


@dataclass(frozen=True, eq=False)
class Posterior:
    """The marginals of every parameter. docs/bayesian.md derives them.

    Gaussian: `intercept`; `ar`, in the order of `lags`; `seasonal[24]`, the effect of each slot,
    counted from the first observation; and `explanatory[name]`, in the order of `x_lags`.
    Gamma: `noise_precision` and `seasonal_precision[24]`.
    Beta: `discount`, whose `sd` is 0 unless it was learned by the variational update.
    `converged` says whether the updates settled, and `sweeps` how many there were.
    """

    lags: list[int]
    x_lags: list[int]
    intercept: Marginal
    ar: Marginal
    seasonal: dict[int, Marginal]
    explanatory: dict[str, Marginal]
    noise_precision: Marginal
    seasonal_precision: dict[int, Marginal]
    discount: Marginal
    converged: bool
    sweeps: int

    def to_frame(self) -> "pd.DataFrame":
        """A row for each parameter, with the columns mean and sd."""
        import pandas as pd

        def each(name: str, labels: Any, of: Marginal) -> dict[str, Marginal]:
            rows = zip(labels, of.mean, of.sd, strict=True)
            return {f"{name} {label}": Marginal(mean, sd) for label, mean, sd in rows}

        rows = {"intercept": self.intercept, **each("lag", self.lags, self.ar)}
        for name, weights in self.explanatory.items():
            rows |= each(f"{name}, lag", self.x_lags, weights)
        for season, effects in self.seasonal.items():
            rows |= each(f"season {season}, slot", range(season), effects)
            rows[f"season {season}, precision"] = self.seasonal_precision[season]
        rows |= {"noise precision": self.noise_precision, "discount": self.discount}
        return pd.DataFrame([vars(row) for row in rows.values()], index=list(rows))


def posterior(
    fit: LinearFit, terms: Terms, scale: Scale, x: ColumnScales, names: list[str], first_row: int
) -> Posterior:
    """`x` and `names` cover the hinges too."""
    mean, sd = fit.factors.mean, np.sqrt(np.maximum(fit.factors.variance, 0))
    unit, own, each_x = np.float64(scale.unit), len(terms.lags), len(terms.x_lags)

    def block(first: int, count: int, factor: Any) -> Marginal:
        return Marginal(mean[first : first + count] * factor, sd[first : first + count] * factor)

    def precision(value: float, count: float) -> Marginal:
        in_units = float(value / unit / unit)
        return Marginal(in_units, in_units / (_GAMMA_PRIOR + count / 2) ** 0.5)

    # Undoing the centring moves the intercept by a sum of the other coefficients.
    shift = np.concatenate([[1], np.full(own, -scale.centre / unit)])
    shift = np.append(shift, np.repeat(-x.centres / x.units, each_x))
    spread = shift @ fit.factors.covariance[: len(shift), : len(shift)] @ shift
    intercept = scale.centre + unit * (shift @ mean[: len(shift)])
    seasons, seasonal, first = terms.dense_seasons + terms.nested, {}, len(shift)
    for season in seasons:
        effects = block(first, season, unit)
        seasonal[season] = Marginal(
            np.roll(effects.mean, first_row), np.roll(effects.sd, first_row)
        )
        first += season
    a, b = fit.rate_a, fit.rate_b
    return Posterior(
        list(terms.lags),
        list(terms.x_lags),
        Marginal(float(intercept), float(unit * np.sqrt(max(spread, 0)))),
        block(1, own, 1.0),
        dict(sorted(seasonal.items())),
        {
            name: block(1 + own + row * each_x, each_x, unit / x.units[row])
            for row, name in enumerate(names)
        },
        precision(fit.noise, fit.rows),
        {s: precision(value, s) for s, value in zip(seasons, fit.precisions, strict=True)},
        Marginal(fit.rate, (a * b / (a + b + 1)) ** 0.5 / (a + b) if a else 0.0),
        bool(fit.converged),
        fit.sweeps,
    )
