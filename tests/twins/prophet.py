"""Prophet's model in plain numpy: its Fourier terms, its posterior mode, and simulated bands."""

from statistics import NormalDist

import numpy as np

from tsfast.kernels.prophet import Mode

LEAST_SIGMA = 1e-6


def waves(days, period, order):
    """Return the sine and the cosine of each harmonic in turn, of shape (rows, 2 * order)."""
    angles = 2 * np.pi * np.outer(days, np.arange(1, order + 1)) / period
    return np.stack([np.sin(angles), np.cos(angles)], axis=2).reshape(len(days), 2 * order)


def sigmoid(x):
    return 0.5 + 0.5 * np.tanh(x / 2)


def fitted_and_jacobian(history, coefficients):
    """Return the fitted values, and their derivatives by k, m, each beta and each delta."""
    t = history.t
    k, m = coefficients[:2]
    beta, delta = np.split(coefficients[2:], [history.features.shape[1]])
    hinges = np.maximum(t[:, None] - history.knots, 0)
    ones = np.ones(len(t))
    if history.growth == "logistic":
        share = sigmoid(k * (t - m) + hinges @ delta)
        trend = history.capacity * share
        by_trend = np.column_stack([t - m, -k * ones, hinges]) * (trend * (1 - share))[:, None]
    else:
        slope_term = t * (history.growth == "linear")
        trend = k * slope_term + m + hinges @ delta
        by_trend = np.column_stack([slope_term, ones, hinges])
    by_beta = history.features * np.where(history.is_multiplicative, trend[:, None], 1)
    by_trend *= 1 + (history.features @ (beta * history.is_multiplicative))[:, None]
    return trend + by_beta @ beta, np.hstack([by_trend[:, :2], by_beta, by_trend[:, 2:]])


def precisions_of(history):
    return np.concatenate([[1 / 25, 1 / 25], history.prior_scales**-2.0])


def log_posterior(history, coefficients, sigma=None):
    """Return the log posterior less its constant, and sigma, which defaults to its best value."""
    residuals = history.y - fitted_and_jacobian(history, coefficients)[0]
    squares = residuals @ residuals
    n = len(residuals)
    if sigma is None:
        sigma = max(np.sqrt(2 * squares / (n + np.sqrt(n * n + 16 * squares))), LEAST_SIGMA)
    precisions = precisions_of(history)
    normal, delta = np.split(coefficients, [len(precisions)])
    prior = precisions @ normal**2 / 2 + np.abs(delta).sum() / history.change_scale + 2 * sigma**2
    return -n * np.log(sigma) - squares / (2 * sigma**2) - prior, sigma


def solve_penalised(gram, moments, penalties, start):
    """Minimise x' gram x / 2 - moments' x + penalties' |x|, by an active set over all the terms."""
    x = start.copy()
    signs = np.sign(x)
    for _ in range(20 * len(x)):
        active = np.flatnonzero((signs != 0) | (penalties == 0))
        goal = np.zeros(len(x))
        pulls = moments - penalties * signs
        goal[active] = np.linalg.solve(gram[np.ix_(active, active)], pulls[active])
        crossing = np.flatnonzero((goal * signs < 0) & (penalties > 0))
        if len(crossing):
            shares = x[crossing] / (x[crossing] - goal[crossing])
            x += shares.min() * (goal - x)
            x[crossing[shares.argmin()]] = 0
            signs[crossing[shares.argmin()]] = 0
            continue
        x = goal
        pulls = moments - gram @ x
        excess = np.abs(pulls) - penalties * (1 + 1e-7)
        excess[active] = 0
        if excess.max() <= 0:
            break
        signs[excess.argmax()] = np.sign(pulls[excess.argmax()])
    return x


def posterior_mode(history, k, m):
    """Return the Mode that Gauss-Newton steps reach from a trend with these k and m."""
    width = history.features.shape[1]
    knots = len(history.knots)
    precisions = np.pad(precisions_of(history), (0, knots))
    penalties = np.pad(np.full(knots, 1 / history.change_scale), (2 + width, 0))
    coefficients = np.pad([float(k), float(m)], (0, width + knots))
    best, sigma = log_posterior(history, coefficients)
    for _ in range(500):
        fitted, jacobian = fitted_and_jacobian(history, coefficients)
        gram = jacobian.T @ jacobian / sigma**2
        damping = 1e-13 * gram.diagonal()
        moments = jacobian.T @ (history.y - fitted + jacobian @ coefficients) / sigma**2
        moments += damping * coefficients
        gram += np.diag(precisions + damping)
        step = solve_penalised(gram, moments, penalties, coefficients) - coefficients
        for _ in range(30):
            value, trial_sigma = log_posterior(history, coefficients + step)
            if value >= best:
                break
            step /= 2
        else:
            break
        gain = value - best
        coefficients += step
        best = value
        sigma = trial_sigma
        if gain < 1e-7:
            break
    beta, delta = np.split(coefficients[2:], [width])
    return Mode(*coefficients[:2], beta, delta, sigma, best)


def bands(future, score, draws=1000):
    """Return the ends of the bands, as the kernel does, from simulated changes of slope."""
    random = np.random.default_rng(0)
    tail = NormalDist().cdf(-score)
    ends = np.empty((len(future.ahead), 4))
    for row, ahead in enumerate(future.ahead):
        owners = np.repeat(np.arange(draws), random.poisson(future.change_rate * ahead, draws))
        sizes = random.laplace(0, future.change_size, len(owners))
        drift = np.bincount(owners, sizes * random.uniform(0, ahead, len(owners)), draws)
        if future.growth == "logistic":
            line = future.line[row]
            drift = future.capacity[row] * (sigmoid(line + drift) - sigmoid(line))
        errors = future.gain[row] * drift + random.normal(0, future.sigma, draws)
        ends[row] = np.quantile([errors, drift], [tail, 1 - tail], axis=1).T.ravel()
    return ends
