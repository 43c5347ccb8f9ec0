import pickle

import numpy as np
import pandas as pd
import pytest
from models import wave
from numpy.testing import assert_allclose, assert_array_equal

from tsfast import embed

pytest.importorskip("sklearn")
from sklearn import neighbors
from sklearn.utils.estimator_checks import parametrize_with_checks

from tsfast.compat.sklearn import KNeighborsRegressor, NeuralNetRegressor


@parametrize_with_checks([KNeighborsRegressor(), NeuralNetRegressor()])
def test_scikit_learns_own_checks_pass(estimator, check):
    check(estimator)


@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("weights", ["uniform", "distance", lambda d: 1 / (1 + d)])
@pytest.mark.parametrize("shape", [(12, 1), (3000, 3), (2000, 24)])
def test_neighbours_are_scikit_learns(simd, p, weights, shape):
    draws = np.random.default_rng(0)
    x, y = (
        draws.normal(size=shape) * np.geomspace(1, 30, shape[1]),
        draws.normal(size=(shape[0], 2)),
    )
    ours = KNeighborsRegressor(4, weights=weights, p=p).fit(x, y)
    theirs = neighbors.KNeighborsRegressor(4, weights=weights, p=p, algorithm="kd_tree").fit(x, y)
    rows = np.vstack([x[:5], x[:60] + draws.normal(size=x[:60].shape)])
    assert_allclose(ours.predict(rows), theirs.predict(rows), atol=1e-12)
    assert_allclose(ours.predict(rows[7:8]), theirs.predict(rows[7:8]), atol=1e-12)
    assert_array_equal(ours.kneighbors()[1], theirs.kneighbors()[1])


@pytest.mark.parametrize("order", [1, -1])
def test_a_table_of_lags_from_several_series(simd, order):
    x = np.vstack([embed(wave(700, seed), 9) for seed in range(3)])[:, ::order]
    ours = pickle.loads(pickle.dumps(KNeighborsRegressor().fit(x, x[:, 0])))
    theirs = neighbors.KNeighborsRegressor(algorithm="kd_tree").fit(x, x[:, 0])
    assert_allclose(ours.kneighbors(), theirs.kneighbors())


@pytest.mark.parametrize("regressor", [KNeighborsRegressor(), NeuralNetRegressor()])
def test_inside_mlforecast(regressor):
    mlforecast = pytest.importorskip("mlforecast")
    data = pd.DataFrame({"unique_id": "a", "ds": np.arange(240), "y": wave(240, noise=0.1)})
    tool = mlforecast.MLForecast({"ours": regressor}, freq=1, lags=range(1, 7)).fit(data)
    assert_allclose(tool.predict(12)["ours"], wave(12, noise=0), atol=0.5)


@pytest.mark.parametrize(
    "settings",
    [
        {"n_jobs": -1, "algorithm": "ball_tree", "leaf_size": 5},
        {"metric": "euclidean", "p": 1, "n_jobs": 1},
        {"metric": "manhattan", "weights": "distance"},
    ],
)
def test_scikit_learns_other_settings_and_graphs(settings):
    theirs = pytest.importorskip("sklearn.neighbors").KNeighborsRegressor
    rows = np.random.default_rng(0).normal(size=(60, 3))
    own, other = (
        kind(3, **settings).fit(rows[:50], rows[:50, 0]) for kind in (KNeighborsRegressor, theirs)
    )
    assert_allclose(own.predict(rows[50:]), other.predict(rows[50:]))
    graphs = [each.kneighbors_graph(rows[50:], mode="distance") for each in (own, other)]
    assert_allclose(graphs[0].toarray(), graphs[1].toarray())
    given = KNeighborsRegressor(3, weights=own.weights, metric="precomputed")
    given.fit(own.kneighbors_graph(rows[:50], 4, "distance"), rows[:50, 0])
    assert_allclose(given.predict(graphs[0]), own.predict(rows[50:]))
