import numpy as np
import pandas as pd
import pytest
from models import every_model, fresh, wave
from numpy.testing import assert_allclose

pytest.importorskip("sktime")
from sktime.forecasting.base import ForecastingHorizon
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.split import SingleWindowSplitter
from sktime.utils import check_estimator

from tsfast import AR, BayesianDLS, Direction, HoltWinters
from tsfast.compat.sktime import Forecaster


@pytest.mark.filterwarnings("ignore")
def test_sktimes_own_checks_pass():
    results = check_estimator(Forecaster, raise_exceptions=True, verbose=False)
    assert len(results) > 100


@every_model
def test_intervals_and_update_give_the_models_own_numbers(model):
    y = pd.Series(wave(), pd.period_range("2000-01", periods=200, freq="M"))
    adapter = Forecaster(model).fit(y[:190]).update(y[190:], update_params=False)
    own = fresh(model).fit(y[:190]).update(y[190:]).predict(3, level=[80])
    assert_allclose(adapter.predict([1, 3]), own.mean[[0, 2]])
    assert_allclose(
        adapter.predict_interval([1, 2, 3], coverage=0.8).T, [own.lower[80], own.upper[80]]
    )
    assert list(adapter.predict([1, 2, 3]).index) == list(own.index)


MONTHLY = pd.Series((10 * wave(96)).round(), pd.period_range("2010-01", periods=96, freq="M"))


@pytest.mark.parametrize("kind", [int, np.float32])
@pytest.mark.parametrize("revised", [False, True])
def test_update_without_params_never_refits(kind, revised):
    later = MONTHLY[58 if revised else 60 :] + 1.0
    adapter = (
        Forecaster(AR(order=3)).fit(MONTHLY[:60].astype(kind)).update(later, update_params=False)
    )
    own = AR(order=3).fit(MONTHLY[:60]).update(MONTHLY[60:] + 1.0)
    assert_allclose(adapter.predict([1, 2]), own.predict(2).mean)


def test_an_x_at_other_times_is_refused():
    x = pd.DataFrame({"price": wave(96, seed=1)}, MONTHLY.index)
    adapter = Forecaster(BayesianDLS()).fit(3 * x["price"][:93], x[:93])
    assert_allclose(
        adapter.predict([1, 3], x.iloc[[93, 95]]), 3 * x["price"].iloc[[93, 95]], rtol=0.01
    )
    with pytest.raises(ValueError, match="X has no row for 2017-10"):
        adapter.predict([1, 3], x[93:].reset_index(drop=True))


def test_whole_number_times_may_step_by_five():
    y = pd.Series(np.arange(40.0), pd.RangeIndex(0, 200, 5))
    adapter = Forecaster(HoltWinters()).fit(y)
    for asked in (ForecastingHorizon([200, 205], is_relative=False), [5, 10]):
        assert_allclose(adapter.predict(asked), [40, 41], atol=0.01)
    with pytest.raises(ValueError, match="196, which is not on the series' step"):
        adapter.predict([1])


def test_a_horizon_may_be_timedeltas_or_dates():
    y = pd.Series(wave(96), pd.date_range("2010-01-04", periods=96))
    expected = Forecaster(AR(order=2)).fit(y).predict([1, 40])
    for asked in (pd.to_timedelta([1, 40], unit="D"), expected.index):
        assert_allclose(Forecaster(AR(order=2)).fit(y).predict(asked), expected)


def test_settings_are_tuned_by_name():
    search = ForecastingGridSearchCV(
        Forecaster(AR()), SingleWindowSplitter([1, 2, 3]), {"model__order": [1, 12]}
    )
    assert search.fit(MONTHLY).best_forecaster_.model_.order_ == 12
    nested = Forecaster(Direction(model=AR())).set_params(model__model__order=2)
    assert nested.get_params()["model__model__order"] == nested.model.model.order == 2


def test_quantiles_are_the_models_own():
    y = pd.Series(np.random.default_rng(0).gamma(2, size=200))
    found = Forecaster(AR()).fit(y).predict_quantiles([1, 3], alpha=[0.05, 0.5, 0.8])
    assert_allclose(found.T, AR().fit(y).predict(3).quantile([0.05, 0.5, 0.8])[:, [0, 2]])
