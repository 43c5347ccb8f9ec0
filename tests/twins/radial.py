"""The radial-basis net, by dense algebra and with each left-out block solved for afresh."""

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.base.specs import Fading, RadialWeights


def units(points: Floats, centres: Floats) -> Floats:
    squares = (points**2).sum(axis=1)[:, None] + (centres**2).sum(axis=1) - 2 * points @ centres.T
    return 1 / np.sqrt(1 + np.maximum(squares, 0))


def solve(centres: Floats, targets: Floats, ridge: float, left_out: range = range(0)) -> Floats:
    kept, alphas = np.delete(np.arange(len(centres)), left_out), np.zeros(len(centres))
    matrix = units(centres[kept], centres[kept]) + ridge * np.eye(len(kept))
    alphas[kept] = np.linalg.solve(matrix, targets[kept])
    return alphas


def spread(points: Floats, kept: int, wanted: int) -> Ints:
    nearest, chosen = np.full(len(points), np.inf), []
    for number in range(wanted):
        chosen.append(
            len(points) - 1 - (number if number < kept else int(np.argmax(nearest[::-1])))
        )
        nearest = np.minimum(nearest, ((points - points[chosen[-1]]) ** 2).sum(axis=1))
        nearest[chosen] = -1
    return np.array(chosen)


def answer(net: RadialWeights, window: Floats, x: Floats, t: int) -> tuple[float, Floats]:
    """Also its gradient by the window, whose newest value comes first."""
    of_x = x.take(t - np.arange(net.x_lags), axis=1, mode="clip").ravel()
    point = np.append(window, of_x) * net.weights
    own = units(point[None], net.centres)[0]
    gradient = net.weights * ((net.alphas * own**3) @ (net.centres - point))
    return float(np.clip(own @ net.alphas, net.low, net.high)), gradient[: net.dim]


def path(net: RadialWeights, window: Floats, x: Floats, first: int, h: int) -> Floats:
    for t in range(first, first + h):
        window = np.append(answer(net, window[: net.dim], x, t)[0], window)
    return window


def filtered(net: RadialWeights, y: Floats, x: Floats, first: int) -> Floats:
    """The window before each time from `first` to the end. The first one has no gap."""
    windows, covariance = [y[first - net.dim : first][::-1]], np.eye(net.dim)
    for t in range(first, len(y)):
        expected, gradient = answer(net, windows[-1], x, t)
        window, step = (
            np.append(expected, windows[-1][:-1]),
            np.vstack([gradient, np.eye(net.dim)[:-1]]),
        )
        covariance = step @ covariance @ step.T
        covariance[0, 0] += 0.03
        if not np.isnan(y[t]):
            gain = covariance[0] / (covariance[0, 0] + 1) if net.noise else np.eye(net.dim)[0]
            window += gain * (y[t] - expected)
            covariance = covariance - np.outer(gain, covariance[0])
        windows.append(window)
    return np.array(windows)


def smooth(net: RadialWeights, y: Floats, x: Floats) -> Floats:
    windows = filtered(net, y, x, net.dim)
    return np.append(windows[:-1, -1], windows[-1, ::-1]) + 0 * y


def forecast(net: RadialWeights, past: Floats, x: Floats, fading: Fading, h: int) -> Floats:
    """For a past that ends with a value."""
    windows, paths = filtered(net, past, x, max(len(past) - 100, net.dim)), []
    for blind in np.minimum(fading.lag * np.arange(4), len(windows) - 1):
        paths.append(path(net, windows[-1 - blind], x, len(past) - blind, blind + h)[:h][::-1])
    squares, trust = np.zeros(3), [1.0]
    for own, *others in np.transpose(paths)[:-1]:
        squares += ((np.array(others) - own) ** 2 - squares) / fading.memory
        trust.append(
            np.clip(
                (fading.lost - np.median(squares)) / (fading.lost - fading.doubted), 0, trust[-1]
            )
        )
    return paths[0] * np.array(trust)
