"""scikit-learn regressors on tsfast's kernels: the way into mlforecast and skforecast."""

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

# The automatic number of epochs gives a net about so long, by counting its work, not timing it.
_SECONDS_A_NET = 0.5
_FEWEST_EPOCHS = 3
_MOST_EPOCHS = 2000
_POWER_OF_METRIC = {"euclidean": 2, "l2": 2, "manhattan": 1, "cityblock": 1, "l1": 1}
_NO_THREAD_LIMIT = nullcontext()


class _Regressor(MultiOutputMixin, RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """The checks of input that both regressors share."""

    def _examples(self, X: Any, y: Any) -> tuple[Floats, Floats]:
        """Check the training data, note its columns, and return it as floats."""
        X, y = validate_data(self, X, y, dtype=np.float64, multi_output=True, y_numeric=True)
        return X, np.array(y, dtype=np.float64)

    def _is_plainly_valid(self, X: Any) -> bool:
        """Return whether `X` is a finite array of floats, shaped as the unnamed training rows."""
        return bool(
            type(X) is np.ndarray
            and X.dtype.kind == "f"
            and X.ndim == 2
            and X.size
            and getattr(self, "n_features_in_", None) == X.shape[1]
            and not hasattr(self, "feature_names_in_")
            and np.isfinite(X).all()
        )

    def _rows(self, X: Any) -> Floats:
        """Check the rows to predict, and return them as floats."""
        # Forecasters ask for one row at a time, and scikit-learn's checks would take the most time.
        if not self._is_plainly_valid(X):
            check_is_fitted(self)
            X = validate_data(self, X, dtype=np.float64, reset=False)
        return np.ascontiguousarray(X, dtype=np.float64)


class KNeighborsRegressor(_Regressor):
    """scikit-learn's regressor of nearest neighbours, on tsfast's exact search.

    Among equally near rows, the earlier wins.

    Parameters
    ----------
    n_neighbors : int
        How many neighbours to average.
    weights : {"uniform", "distance"} or callable
        Equal weights, weights by inverse distance, or a function of the distances.
    algorithm, leaf_size
        Accepted, and without effect.
    p : {1, 2}
        The power of the Minkowski distance: Manhattan or Euclidean.
    metric : str
        "minkowski", a name of one of those two distances, or "precomputed".
    metric_params : None
        Nothing else is accepted.
    n_jobs : int, optional
        The most threads to use. By default, tsfast's own limit.

    Examples
    --------
    >>> KNeighborsRegressor(2).fit([[0], [1], [5]], [10, 20, 90]).predict([[0.4]])
    array([15.])
    """

    # These serve a pickle from before they were settings.
    algorithm = "auto"
    leaf_size = 30
    metric = "minkowski"
    metric_params = None
    n_jobs = None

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
        self.n_neighbors = n_neighbors
        self.weights = weights
        self.algorithm = algorithm
        self.leaf_size = leaf_size
        self.p = p
        self.metric = metric
        self.metric_params = metric_params
        self.n_jobs = n_jobs

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        takes_distances = self.metric == "precomputed"
        tags.input_tags.pairwise = takes_distances
        tags.input_tags.positive_only = takes_distances
        tags.input_tags.sparse = takes_distances
        return tags

    def fit(self, X: Any, y: Any) -> Self:
        """Index the rows of `X`, keep their targets `y`, and return the regressor."""
        check.whole("n_neighbors", self.n_neighbors)
        if not callable(self.weights):
            check.one_of("weights", self.weights, ("uniform", "distance", None))
        check.one_of("algorithm", self.algorithm, ("auto", "ball_tree", "kd_tree", "brute"))
        check.one_of("metric", self.metric, (*_POWER_OF_METRIC, "minkowski", "precomputed"))
        if self.metric_params:
            raise ValueError(
                f"metric_params must be None, not {self.metric_params!r}; scale X instead"
            )
        if self.metric == "precomputed":
            # There is nothing to search, and scikit-learn knows its own graphs.
            X, y = validate_data(self, X, y, accept_sparse="csr", multi_output=True, y_numeric=True)
            self._targets = np.array(y, dtype=np.float64)
            graph = NearestNeighbors(n_neighbors=self.n_neighbors, metric="precomputed")
            self._given = graph.fit(X)
            self.n_samples_fit_ = X.shape[0]
            return self
        if (power := _POWER_OF_METRIC.get(self.metric, self.p)) not in (1, 2):
            raise ValueError(f"p must be 1 (Manhattan) or 2 (Euclidean), not {self.p!r}")
        X, self._targets = self._examples(X, y)
        self._index = TableIndex(np.array(X, order="C"), power == 1, self.n_neighbors)
        self.n_samples_fit_ = len(X)
        return self

    def kneighbors(
        self, X: Any = None, n_neighbors: int | None = None, return_distance: bool = True
    ) -> tuple[Floats, Ints] | Ints:
        """Return the neighbours' distances and row numbers, each of shape (rows, n_neighbors).

        Without `X`, they are those of each training row, other than itself. Without
        `return_distance`, only the row numbers come back.
        """
        if X is None or self.metric == "precomputed":
            check_is_fitted(self)
        if self.metric == "precomputed":
            return self._given.kneighbors(X, n_neighbors or self.n_neighbors, return_distance)
        rows = self._index.rows if X is None else self._rows(X)
        k = check.whole("n_neighbors", self.n_neighbors if n_neighbors is None else n_neighbors)
        searched = k + 1 if X is None else k  # a training row finds itself too
        if searched > self.n_samples_fit_:
            raise ValueError(f"n_neighbors = {k} is too many for n_samples = {self.n_samples_fit_}")
        check.require_memory(3 * len(rows) * k, f"{k:,} neighbours of {len(rows):,} rows")
        with threads(self.n_jobs) if self.n_jobs and self.n_jobs > 0 else _NO_THREAD_LIMIT:
            distances, indices = self._index.search(rows, searched)
        if X is None:
            is_other = indices != np.arange(len(rows))[:, None]
            is_other[is_other.all(axis=1), -1] = False  # where earlier duplicates crowded it out
            distances = distances[is_other].reshape(-1, k)
            indices = indices[is_other].reshape(-1, k)
        return (distances, indices) if return_distance else indices

    def kneighbors_graph(
        self, X: Any = None, n_neighbors: int | None = None, mode: str = "connectivity"
    ) -> Any:
        """Return a sparse matrix with a row for each query and a column for each training row."""
        check.one_of("mode", mode, ("connectivity", "distance"))
        distances, indices = self.kneighbors(X, n_neighbors)
        values = distances.ravel() if mode == "distance" else np.ones(indices.size)
        starts = np.arange(0, indices.size + 1, indices.shape[1])
        return csr_matrix((values, indices.ravel(), starts), (len(indices), self.n_samples_fit_))

    def predict(self, X: Any) -> Floats:
        """Return the weighted mean of each row's neighbours' targets."""
        distances, indices = self.kneighbors(X)
        targets = self._targets[indices]
        if callable(self.weights):
            weights = np.asarray(self.weights(distances))
        elif self.weights == "distance":
            is_exact = distances == 0  # an exact match takes all the weight
            weights = np.where(is_exact[:, :1], is_exact, 1 / np.where(is_exact, 1, distances))
        else:
            return targets.sum(axis=1) / targets.shape[1]
        return np.einsum("qk,qk...->q...", weights / weights.sum(axis=1, keepdims=True), targets)


def _span(values: Floats) -> tuple[Floats, Floats]:
    """Return the middle of each column, and the unit that takes its range to [0.2, 0.8]."""
    low = values.min(axis=0)
    high = values.max(axis=0)
    return low / 2 + high / 2, np.where(high > low, (high - low) / 0.6, 1)


class NeuralNetRegressor(_Regressor):
    """The mean of several small nets for each output, trained as `tsfast.NeuralNet` trains them.

    Inputs are standardised, and targets scaled to [0.2, 0.8].

    Parameters
    ----------
    hidden : int
        The number of hidden units.
    learning_rate, momentum : float
        The size of backpropagation's steps, and the share of each that carries over to the next.
    tolerance : float
        Training stops once half the summed squared error is below this.
    max_epochs : int or "auto"
        The most passes over the rows. "auto" is 2,000, or fewer for a large table.
    nets : int
        How many nets to average, each from its own random start.
    seed : int
        The seed of those starts, and of the order of the rows.

    Attributes
    ----------
    n_iter_ : int
        The most epochs that any net took.

    Examples
    --------
    >>> X = np.linspace(0, 1, 50)[:, None]
    >>> NeuralNetRegressor().fit(X, 10 * X[:, 0]).predict([[0.5]]).round()
    array([5.])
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
        self.hidden = hidden
        self.learning_rate = learning_rate
        self.momentum = momentum
        self.tolerance = tolerance
        self.max_epochs = max_epochs
        self.nets = nets
        self.seed = seed

    def _checked_training(self, row_count: int, input_count: int) -> Training:
        """Check the settings, and settle the number of epochs for a table of this size."""
        hidden = check.whole("hidden", self.hidden, 0)
        epoch_seconds = backprop.training_seconds(Training(hidden, 1), input_count, row_count)
        affordable = min(max(int(_SECONDS_A_NET / epoch_seconds), _FEWEST_EPOCHS), _MOST_EPOCHS)
        return Training(
            hidden,
            check.whole("max_epochs", affordable if self.max_epochs == "auto" else self.max_epochs),
            check.real("learning_rate", self.learning_rate, 1e-12, 100),
            check.real("momentum", self.momentum, 0, 0.9999),
            check.real("tolerance", self.tolerance),
        )

    def fit(self, X: Any, y: Any) -> Self:
        """Train the nets of each output, and return the regressor."""
        X, y = self._examples(X, y)
        training = self._checked_training(*X.shape)
        net_count = check.whole("nets", self.nets)
        weight_count = training.weight_count(X.shape[1])
        check.require_memory((net_count * y[0].size + 32) * weight_count, "these nets")
        draws = np.random.default_rng(check.whole("seed", self.seed, 0, 2**64 - 1))
        self._training = training
        # An infinite unit turns a constant column into zeros.
        self._x_span = X.mean(axis=0), np.where(np.ptp(X, axis=0) > 0, X.std(axis=0), np.inf)
        self._y_span = _span(y)
        order = draws.permutation(len(X))
        inputs = (X[order] - self._x_span[0]) / self._x_span[1]
        targets = 0.5 + (y[order] - self._y_span[0]) / self._y_span[1]
        first_weights = draws.uniform(-0.5, 0.5, (net_count, weight_count))
        row_counts = np.array([len(X)], dtype=np.int64)
        trained = [
            backprop.train(training, np.c_[inputs, target][None].copy(), row_counts, first_weights)
            for target in targets.reshape(len(X), -1).T
        ]
        self._weights = np.array([weights for weights, _ in trained])
        self.n_iter_ = max(int(epochs.max()) for _, epochs in trained)
        return self

    def predict(self, X: Any) -> Floats:
        """Return the mean of the nets' outputs for each row, in the units of `y`."""
        rows = (self._rows(X) - self._x_span[0]) / self._x_span[1]
        outputs = [
            np.mean([backprop.predict(self._training, net, rows) for net in nets], axis=0)
            for nets in self._weights
        ]
        middle, unit = self._y_span
        return middle + unit * (np.column_stack(outputs).reshape(-1, *middle.shape) - 0.5)
