import pandas as pd
import pytest
from models import every_model, fresh, wave
from numpy.testing import assert_allclose

pytest.importorskip("sktime")
from sktime.utils import check_estimator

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
