"""The prior weights of the members that give quantiles, and how errors tilt any member's prior.

docs/auto.md has the equations. All priors have shape (n_series,).
"""

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.base.regression_specs import FitField
from tsfast.methods.auto import tuning
from tsfast.methods.regression.fit import Regression

_SMALLEST_FLOAT = 5e-324


def net_prior(lengths: Ints, is_pooled: bool) -> Floats:
    """Return the net's prior, which falls as the fitted members get more values to learn from."""
    prior = tuning.NET_PRIOR
    if is_pooled:
        prior *= tuning.POOLED_PRIOR_FACTOR
    return prior / (1 + lengths / tuning.NET_HALF_PRIOR_ROWS)


def recent_values_prior(regression: Regression, intermittency: Floats) -> Floats:
    """Return the recent values' prior, which is 0 but for intermittent demand and plain noise."""
    fits = regression.models.fits
    autocorrelation = np.abs(fits[:, FitField.AR])
    pattern = fits[:, FitField.SEASON_PARAMETERS]
    pattern = pattern + tuning.PATTERN_PER_AUTOCORRELATION * autocorrelation
    pattern += tuning.PATTERN_PER_GAIN * fits[:, FitField.GAIN]
    noisiness = (1 - pattern**2).clip(0)
    return tuning.INTERMITTENT_PRIOR * intermittency**2 + tuning.NOISE_PRIOR * noisiness


def regression_prior(regression: Regression, lengths: Ints) -> Floats:
    """Return the regression's prior, which grows with the history and with what it explains."""
    fits = regression.models.fits
    prior = tuning.REGRESSION_PRIOR * lengths / (lengths + tuning.REGRESSION_HALF_PRIOR_ROWS)
    prior *= np.interp(fits[:, FitField.GAIN], tuning.LEVEL_GAIN_RAMP, [1, 0])
    shortness = (tuning.TREND_HALF_PRIOR_ROWS / lengths) ** tuning.TREND_POWER
    steadiness = fits[:, FitField.TREND_SHARE] ** tuning.TREND_POWER / (1 + shortness)
    explained = np.maximum(fits[:, FitField.EXPLAINED_SHARE] ** 2, steadiness)
    return (prior + tuning.EXPLAINED_PRIOR * explained) * regression.can_forecast


def weights_by_error(errors: Floats, priors: Floats, lengths: Ints, origin_counts: Ints) -> Floats:
    """Tilt the priors by the validation errors, and return weights that sum to 1 over the members.

    `errors` and the result have shape (n_series, n_members, n_bands), and `priors` has shape
    (n_series, n_members). With d the log ratio of a member's error to the best, its weight is
    proportional to prior * exp(-sharpness * d - FAR_WORSE_PENALTY * d²), less WEIGHT_CUT.
    """
    # Each member is taken to have made one more error, as large as the second best's, so that
    # luck at a few origins counts for little.
    second_best = np.sort(errors, axis=1)[:, 1:2]
    extra_error = second_best / np.sqrt(np.maximum(origin_counts, 1))[:, None, None]
    log_errors = np.log(np.maximum(np.hypot(errors, extra_error), _SMALLEST_FLOAT))
    over_bands = log_errors.mean(axis=2, keepdims=True)
    log_errors = (1 - tuning.BAND_POOLING) * log_errors + tuning.BAND_POOLING * over_bands

    best = np.where(priors[:, :, None] > 0, log_errors, np.inf).min(axis=1, keepdims=True)
    excess = np.maximum(log_errors - best, 0)
    sharpness = (tuning.SHARPNESS * lengths / (lengths + tuning.SHARPNESS_HALF_ROWS))[:, None, None]
    odds = priors[:, :, None] * np.exp(-sharpness * excess - tuning.FAR_WORSE_PENALTY * excess**2)
    weights = np.maximum(odds / odds.sum(axis=1, keepdims=True) - tuning.WEIGHT_CUT, 0)
    return weights / weights.sum(axis=1, keepdims=True)
