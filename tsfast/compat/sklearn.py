"""scikit-learn regressors on tsfast's kernels: the way into mlforecast, skforecast and darts."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, Self

import numpy as np
from scipy.sparse import csr_matrix
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.neighbors import NearestNeighbors
from sklearn.utils.validation import check_is_fitted, validate_data

from tsfast.base import checks as check
from tsfast.base.checks import Floats, Ints
from tsfast.base.specs import Training
from tsfast.kernels import backprop
from tsfast.kernels.parallel import threads
from tsfast.kernels.table import TableIndex

__all__ = ["KNeighborsRegressor", "NeuralNetRegressor"]

_SECONDS_A_NET = 0.5  # counted, not timed
_POWERS = {"euclidean": 2, "l2": 2, "manhattan": 1, "cityblock": 1, "l1": 1}
_AS_THEY_ARE = nullcontext()


class _Regressor(MultiOutputMixin, RegressorMixin, BaseEstimator):  # type: ignore[misc]
    def _examples(self, X: Any, y: Any) -> tuple[Floats, Floats]:
        X, y = validate_data(self, X, y, dtype=np.float64, multi_output=True, y_numeric=True)
        return X, np.array(y, dtype=np.float64)

    def _rows(self, X: Any) -> Floats:
        """Forecasters ask for one row at a time, so a plain array skips scikit-learn's checks."""
        plain = type(X) is np.ndarray and X.dtype.kind == "f" and X.ndim == 2 and X.size
        fitted = plain and getattr(self, "n_features_in_", None) == X.shape[1]
        if not (fitted and not hasattr(self, "feature_names_in_") and np.isfinite(X).all()):
            check_is_fitted(self)
            X = validate_data(self, X, dtype=np.float64, reset=False)
        return np.ascontiguousarray(X, dtype=np.float64)


class KNeighborsRegressor(_Regressor):
    """As scikit-learn's, with an exact search. Among equals the earlier row wins.

    The distance is Euclidean or Manhattan, by `metric` or by `p`, or else "precomputed".
    `algorithm` and `leaf_size` change no result, and have no effect. `n_jobs` limits the threads.
    """

    # For a pickle from before these were settings.
    algorithm, leaf_size, metric, metric_params, n_jobs = "auto", 30, "minkowski", None, None

    def __init__(
        self,
        n_neighbors: int = 5,
        *,
        weights: str | Callable[[Floats], Floats] | None = "uniform",
        algorithm: str = "auto",
        leaf_size: int = 30,
        p: float = 2,
        metric: str = "minkowski",
        metric_params: Any = None,
        n_jobs: Any = None,
    ) -> None:
        self.n_neighbors, self.weights, self.p = n_neighbors, weights, p
        self.algorithm, self.leaf_size, self.n_jobs = algorithm, leaf_size, n_jobs
        self.metric, self.metric_params = metric, metric_params

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        given = self.metric == "precomputed"
        tags.input_tags.pairwise = tags.input_tags.positive_only = tags.input_tags.sparse = given
        return tags

    def fit(self, X: Any, y: Any) -> Self:
        check.whole("n_neighbors", self.n_neighbors)
        if not callable(self.weights):
            check.one_of("weights", self.weights, ("uniform", "distance", None))
        check.one_of("algorithm", self.algorithm, ("auto", "ball_tree", "kd_tree", "brute"))
        check.one_of("metric", self.metric, (*_POWERS, "minkowski", "precomputed"))
        if self.metric_params:
            raise ValueError(
                f"metric_params must be None, not {self.metric_params!r}; scale X instead"
            )
        if self.metric == "precomputed":
            # There is nothing to search, and scikit-learn knows its own graphs.
            X, y = validate_data(self, X, y, accept_sparse="csr", multi_output=True, y_numeric=True)
            self._targets = np.array(y, dtype=np.float64)
            self._given = NearestNeighbors(n_neighbors=self.n_neighbors, metric="precomputed").fit(
                X
            )
            self.n_samples_fit_ = X.shape[0]
            return self
        if (power := _POWERS.get(self.metric, self.p)) not in (1, 2):
            raise ValueError(f"p must be 1 (Manhattan) or 2 (Euclidean), not {self.p!r}")
        X, self._targets = self._examples(X, y)
        self._index = TableIndex(np.array(X, order="C"), power == 1, self.n_neighbors)
        self.n_samples_fit_ = len(X)
        return self

    def kneighbors(
        self, X: Any = None, n_neighbors: int | None = None, return_distance: bool = True
    ) -> tuple[Floats, Ints] | Ints:
        """Without `X`: the neighbours of each training row, other than itself."""
        if X is None or self.metric == "precomputed":
            check_is_fitted(self)
        if self.metric == "precomputed":
            return self._given.kneighbors(X, n_neighbors or self.n_neighbors, return_distance)
        rows = self._index.rows if X is None else self._rows(X)
        k = check.whole("n_neighbors", self.n_neighbors if n_neighbors is None else n_neighbors)
        if k + (X is None) > self.n_samples_fit_:
            raise ValueError(f"n_neighbors = {k} is too many for n_samples = {self.n_samples_fit_}")
        check.require_memory(3 * len(rows) * k, f"{k:,} neighbours of {len(rows):,} rows")
        with threads(self.n_jobs) if self.n_jobs and self.n_jobs > 0 else _AS_THEY_ARE:
            distances, indices = self._index.search(rows, k + (X is None))
        if X is None:
            others = indices != np.arange(len(rows))[:, None]
            others[others.all(axis=1), -1] = False
            distances, indices = distances[others].reshape(-1, k), indices[others].reshape(-1, k)
        return (distances, indices) if return_distance else indices

    def kneighbors_graph(
        self, X: Any = None, n_neighbors: int | None = None, mode: str = "connectivity"
    ) -> Any:
        """A sparse matrix with a row for each query and a column for each training row."""
        check.one_of("mode", mode, ("connectivity", "distance"))
        distances, indices = self.kneighbors(X, n_neighbors)
        values = distances.ravel() if mode == "distance" else np.ones(indices.size)
        starts = np.arange(0, indices.size + 1, indices.shape[1])
        return csr_matrix((values, indices.ravel(), starts), (len(indices), self.n_samples_fit_))

    def predict(self, X: Any) -> Floats:
        distances, indices = self.kneighbors(X)
        targets = self._targets[indices]
        if callable(self.weights):
            weights = np.asarray(self.weights(distances))
        elif self.weights == "distance":
            exact = distances == 0
            weights = np.where(exact[:, :1], exact, 1 / np.where(exact, 1, distances))
        else:
            return targets.sum(axis=1) / targets.shape[1]
        return np.einsum("qk,qk...->q...", weights / weights.sum(axis=1, keepdims=True), targets)


def _span(values: Floats) -> tuple[Floats, Floats]:
    """The middle of each column, and the unit that takes its range to [0.2, 0.8]."""
    low, high = values.min(axis=0), values.max(axis=0)
    return low / 2 + high / 2, np.where(high > low, (high - low) / 0.6, 1)


class NeuralNetRegressor(_Regressor):
    """The mean of `nets` nets for each output, as `tsfast.NeuralNet` trains them.

    Inputs are standardised, and targets scaled to [0.2, 0.8]. `max_epochs="auto"` is 2,000, or
    fewer for a large table. `n_iter_` is the most epochs that any net took.
    """

    def __init__(
        self,
        hidden: int = 8,
        *,
        learning_rate: float = 0.1,
        momentum: float = 0.9,
        tolerance: float = 0.001,
        max_epochs: int | str = "auto",
        nets: int = 8,
        seed: int = 0,
    ) -> None:
        self.hidden, self.learning_rate, self.momentum = hidden, learning_rate, momentum
        self.tolerance, self.max_epochs, self.nets, self.seed = tolerance, max_epochs, nets, seed

    def _checked_training(self, count: int, inputs: int) -> Training:
        hidden = check.whole("hidden", self.hidden, 0)
        epoch = backprop.training_seconds(Training(hidden, 1), inputs, count)
        affordable = min(max(int(_SECONDS_A_NET / epoch), 3), 2000)
        return Training(
            hidden,
            check.whole("max_epochs", affordable if self.max_epochs == "auto" else self.max_epochs),
            check.real("learning_rate", self.learning_rate, 1e-12, 100),
            check.real("momentum", self.momentum, 0, 0.9999),
            check.real("tolerance", self.tolerance),
        )

    def fit(self, X: Any, y: Any) -> Self:
        X, y = self._examples(X, y)
        self._training = training = self._checked_training(*X.shape)
        shape = check.whole("nets", self.nets), training.weight_count(X.shape[1])
        check.require_memory((shape[0] * y[0].size + 32) * shape[1], "these nets")
        draws = np.random.default_rng(check.whole("seed", self.seed, 0, 2**64 - 1))
        self._x_span = X.mean(axis=0), np.where(np.ptp(X, axis=0) > 0, X.std(axis=0), np.inf)
        self._y_span, order = _span(y), draws.permutation(len(X))
        inputs = (X[order] - self._x_span[0]) / self._x_span[1]
        targets = 0.5 + (y[order] - self._y_span[0]) / self._y_span[1]
        start, counts = draws.uniform(-0.5, 0.5, shape), np.array([len(X)], dtype=np.int64)
        trained = [
            backprop.train(training, np.c_[inputs, target][None].copy(), counts, start)
            for target in targets.reshape(len(X), -1).T
        ]
        self._weights = np.array([weights for weights, _ in trained])
        self.n_iter_ = max(int(epochs.max()) for _, epochs in trained)
        return self

    def predict(self, X: Any) -> Floats:
        rows = (self._rows(X) - self._x_span[0]) / self._x_span[1]
        outputs = [
            np.mean([backprop.predict(self._training, net, rows) for net in nets], axis=0)
            for nets in self._weights
        ]
        middle, unit = self._y_span
        return middle + unit * (np.column_stack(outputs).reshape(-1, *middle.shape) - 0.5)
