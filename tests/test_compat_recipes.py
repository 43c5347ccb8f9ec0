"""The adapters' examples. Those for Darts, fev and GluonTS run where that tool is installed."""

import doctest
import os
import re
import subprocess
import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tsfast
from tsfast.compat.statsforecast import Model

PAGE = Path(__file__).parents[1] / "docs" / "adapters.md"


@pytest.mark.parametrize("tool", ["Darts", "fev", "GluonTS"])
def test_the_recipe_prints_what_the_page_shows(tool, tmp_path):
    if find_spec(tool.lower()) is None:
        pytest.skip(f"{tool} is not installed")
    section = PAGE.read_text("utf-8").partition(f"\n## {tool}\n")[2]
    script, output = re.search(r"```py\n(.*?)```\s+```text\n(.*?)```", section, re.DOTALL).groups()
    offline = {"HF_HUB_OFFLINE": "1", "HF_HOME": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", script],
        capture_output=True,
        text=True,
        cwd=tmp_path,
        env=os.environ | offline,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout == output


def test_the_model_has_the_base_class_that_darts_asks_for():
    assert isinstance(Model(tsfast.Auto()), pytest.importorskip("statsforecast.models")._TS)


def test_darts_passes_covariates_and_gets_the_models_own_quantiles():
    darts = pytest.importorskip("darts")
    from darts.models import StatsForecastModel

    days = pd.date_range("2024-01-01", periods=127)
    draws = np.random.default_rng(0)
    price = draws.normal(10, 1, 127)
    y = 100 - 5 * price + draws.normal(0, 1, 127)
    sales = darts.TimeSeries.from_times_and_values(days, y)
    prices = darts.TimeSeries.from_times_and_values(days, price)
    model = StatsForecastModel(Model(tsfast.Auto()), quantiles=[0.1, 0.5, 0.9])
    model.fit(sales[:120], future_covariates=prices)

    direct = tsfast.Auto().fit(y[:120], price[:120]).predict(7, price[120:], level=[80])
    answer = model.predict(7, future_covariates=prices, predict_likelihood_parameters=True)
    np.testing.assert_allclose(answer.values().T, [direct.lower[80], direct.mean, direct.upper[80]])
    assert model.predict(7, future_covariates=prices, num_samples=20).n_samples == 20
    for retrain in (True, False):
        past = model.historical_forecasts(
            sales, future_covariates=prices, start=days[120], retrain=retrain
        )
        assert np.abs(past.values().ravel() - y[120:]).mean() < 2


@pytest.mark.parametrize(
    ("module", "needed"),
    [
        ("prophet.forecaster", "pandas"),
        ("prophet.diagnostics", "pandas"),
        ("prophet.serialize", "pandas"),
        ("prophet.make_holidays", "holidays"),
        ("sklearn", "sklearn"),
        ("statsforecast", "numpy"),
        ("zigzag", "numpy"),
    ],
)
def test_the_examples_in_the_adapters_docstrings(module, needed):
    pytest.importorskip(needed)
    failed, tried = doctest.testmod(import_module(f"tsfast.compat.{module}"))
    assert tried and not failed
