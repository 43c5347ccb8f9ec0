"""The models that the shared tests run over, with settings that are quick."""

import numpy as np
import pandas as pd
import pytest

from tsfast import (
    AR,
    Analog,
    Auto,
    BayesianDLS,
    Direction,
    HoltWinters,
    Hybrid,
    Multiview,
    Naive,
    NeuralNet,
    RadialNet,
)
from tsfast._protocol import needs_of
from tsfast.models.base import with_settings

QUICK = {"max_epochs": 20}
MODELS = {
    "naive": Naive(),
    "seasonal naive": Naive(season=12),
    "radial": RadialNet(),
    "radial filtered": RadialNet(memory=3, width=1, ridge=0.1, denoise=True, window=150),
    "hybrid radial": Hybrid(net=RadialNet(memory=2), analog=Analog(dim=4, k=5, local="mean")),
    "multiview": Multiview(dim=3),
    "analog": Analog(),
    "analog direct": Analog(dim=4, k=6, local="mean", strategy="direct", window=90, upsample=1),
    "net": NeuralNet(**QUICK),
    "net direct": NeuralNet(dim=3, select="all", strategy="direct", nets=2, **QUICK),
    "net recent": NeuralNet(dim=4, select="recent", examples=20, difference=True, **QUICK),
    "net similar": NeuralNet(dim=4, select="similar", weight_power=2, window=90, **QUICK),
    "hybrid": Hybrid(net=NeuralNet(dim=4, select="all", **QUICK), analog=Analog(dim=4, window=100)),
    "direction": Direction(),
    "direction net": Direction(model=NeuralNet(dim=3, select="all", **QUICK), half_width=1),
    "bayesian": BayesianDLS(),
    "bayesian paper": BayesianDLS(seasons=[12], lags=[1], discount="variational", window=120),
    "holt-winters": HoltWinters(),
    "ar": AR(),
    "ar direct": AR(order=3, strategy="direct"),
    "auto": Auto(),
}
every_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
WITH_X = {name: model for name, model in MODELS.items() if needs_of(model).takes_x}
every_model_with_x = pytest.mark.parametrize("model", WITH_X.values(), ids=WITH_X)


def fresh(model):
    return with_settings(model, {})


def wave(n=200, seed=0, noise=0.5):
    """Positive, with a season of 12."""
    return (
        20 + 6 * np.sin(np.arange(n) * np.pi / 6) + np.random.default_rng(seed).normal(0, noise, n)
    )


def numbers(result):
    """Everything that a Forecast or a Backtest says."""
    mean = result.mean if hasattr(result, "mean") else result.forecast
    chance = [] if result.prob_up is None else [result.prob_up]
    return np.array([mean, *result.lower.values(), *result.upper.values(), *chance])


def ordinary(kind, n=200):
    """A series of each kind that the rules are held on."""
    draws = np.random.default_rng(0)
    if kind == "counts":
        return pd.Series(draws.poisson(wave(n) / 12).astype(float))
    if kind == "gaps":
        return pd.Series(
            np.where((draws.random(n) < 0.03) | (np.arange(n) // 3 == 56), np.nan, wave(n))
        )
    days = pd.bdate_range("2021-01-04", periods=n + 3).delete([20, 95, 150])
    return pd.Series(wave(n, noise=3) / 4 + 3 * (days.dayofweek == 4), days)


every_kind = pytest.mark.parametrize("kind", ["dated", "counts", "gaps"])
