"""Reports BayesianDLS's posterior in the units of the transformed series."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from tsfast.base.specs import LinearFit, Terms
from tsfast.data.scale import ColumnScales, Scale

if TYPE_CHECKING:
    import pandas as pd

_GAMMA_PRIOR = 1e-6  # the shape of the prior on each precision


@dataclass(frozen=True, eq=False)
class Marginal:
    """A mean and a standard deviation, or arrays of them."""

    mean: Any
    sd: Any


@dataclass(frozen=True, eq=False)
class Posterior:
    """The marginals of every parameter. docs/bayesian.md derives them.

    Attributes
    ----------
    lags, x_lags : list of int
        The lags of y, and those of each explanatory series.
    intercept, ar : Marginal
        Gaussian. `ar` is in the order of `lags`.
    seasonal : dict of int to Marginal
        Gaussian. `seasonal[24]` has the effect of each slot, counted from the first observation.
    explanatory : dict of str to Marginal
        Gaussian. Each column's weights are in the order of `x_lags`.
    noise_precision : Marginal
        Gamma.
    seasonal_precision : dict of int to Marginal
        Gamma, for each season's effects.
    discount : Marginal
        Beta. Its `sd` is 0 unless the variational update learned it.
    converged : bool
        Whether the updates settled.
    sweeps : int
        How many updates there were.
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
        """Return a frame with a row for each parameter, and the columns `mean` and `sd`."""
        import pandas as pd

        def labelled(name: str, labels: Any, marginals: Marginal) -> dict[str, Marginal]:
            rows = zip(labels, marginals.mean, marginals.sd, strict=True)
            return {f"{name} {label}": Marginal(mean, sd) for label, mean, sd in rows}

        rows = {"intercept": self.intercept, **labelled("lag", self.lags, self.ar)}
        for name, weights in self.explanatory.items():
            rows |= labelled(f"{name}, lag", self.x_lags, weights)
        for season, effects in self.seasonal.items():
            rows |= labelled(f"season {season}, slot", range(season), effects)
            rows[f"season {season}, precision"] = self.seasonal_precision[season]
        rows |= {"noise precision": self.noise_precision, "discount": self.discount}
        return pd.DataFrame([vars(row) for row in rows.values()], index=list(rows))


def _intercept(fit: LinearFit, terms: Terms, scale: Scale, x: ColumnScales) -> Marginal:
    """Return the intercept. Undoing the centring moves it by a sum of the other coefficients."""
    unit = np.float64(scale.unit)
    of_lags = np.full(len(terms.lags), -scale.centre / unit)
    of_columns = np.repeat(-x.centres / x.units, len(terms.x_lags))
    weights = np.concatenate([[1], of_lags, of_columns])
    count = len(weights)
    mean = scale.centre + unit * (weights @ fit.factors.mean[:count])
    variance = weights @ fit.factors.covariance[:count, :count] @ weights
    return Marginal(float(mean), float(unit * np.sqrt(max(variance, 0))))


def _discount(fit: LinearFit) -> Marginal:
    """Return the discount, with the standard deviation of its Beta if it was learned."""
    a = fit.rate_a
    b = fit.rate_b
    return Marginal(fit.rate, (a * b / (a + b + 1)) ** 0.5 / (a + b) if a else 0.0)


def posterior(
    fit: LinearFit, terms: Terms, scale: Scale, x: ColumnScales, names: list[str], first_row: int
) -> Posterior:
    """Turn a fit to standardised values into the posterior that the caller sees.

    `x` and `names` cover the hinges as well as the columns. `first_row` is the row from which the
    fit counts its seasons.
    """
    means = fit.factors.mean
    deviations = np.sqrt(np.maximum(fit.factors.variance, 0))
    unit = np.float64(scale.unit)

    def coefficients(first: int, count: int, factor: Any) -> Marginal:
        part = slice(first, first + count)
        return Marginal(means[part] * factor, deviations[part] * factor)

    def precision(value: float, count: float) -> Marginal:
        in_units = float(value / unit / unit)
        return Marginal(in_units, in_units / (_GAMMA_PRIOR + count / 2) ** 0.5)

    first = 1 + len(terms.lags)
    explanatory = {}
    for row, name in enumerate(names):
        start = first + row * len(terms.x_lags)
        explanatory[name] = coefficients(start, len(terms.x_lags), unit / x.units[row])
    first += len(x.units) * len(terms.x_lags)
    seasonal = {}
    seasonal_precision = {}
    for season, value in zip(terms.dense_seasons + terms.nested, fit.precisions, strict=True):
        effects = coefficients(first, season, unit)
        seasonal[season] = Marginal(
            np.roll(effects.mean, first_row), np.roll(effects.sd, first_row)
        )
        seasonal_precision[season] = precision(value, season)
        first += season
    return Posterior(
        lags=list(terms.lags),
        x_lags=list(terms.x_lags),
        intercept=_intercept(fit, terms, scale, x),
        ar=coefficients(1, len(terms.lags), 1.0),
        seasonal=dict(sorted(seasonal.items())),
        explanatory=explanatory,
        noise_precision=precision(fit.noise, fit.rows),
        seasonal_precision=seasonal_precision,
        discount=_discount(fit),
        converged=bool(fit.converged),
        sweeps=fit.sweeps,
    )
