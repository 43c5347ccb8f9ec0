"""One step by nets: choose examples, scale them, train, and ask. The draws are SplitMix64's."""

import numpy as np

from tsfast.base.checks import Floats
from tsfast.base.specs import NetSpec
from twins import backprop
from twins.rollout import Question, distances


def _mix(key: int, part: int) -> int:
    x = (key + 0x9E3779B97F4A7C15 * (part + 1)) % 2**64
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        x = (x ^ x >> shift) * factor % 2**64
    return x ^ x >> 31


def _lag_weights(spec: NetSpec, asked: Question) -> Floats:
    lags, first = spec.lags, max(asked.origin - spec.lags.window, 0)
    y = asked.data.y[first : asked.origin]
    x = asked.data.x[:, first + lags.difference : asked.origin]
    table = np.vstack([np.diff(y) if lags.difference else y, x])
    table = np.nan_to_num(table - np.nanmean(table, axis=1, keepdims=True))
    sizes, weights = np.linalg.norm(table, axis=1), []
    for column, values in enumerate(table):
        for lag in np.arange(lags.dim) + (0 if column else asked.lead):
            rho = table[0, lag:] @ values[: len(values) - lag] / sizes[0] / sizes[column]
            unit = (sizes[0] / sizes[column]) ** (1 if lags.manhattan else 2)
            weights.append(abs(rho) ** spec.weight_power * unit)
    return np.array(weights)


def step(spec: NetSpec, asked: Question) -> float:
    lags, select, point = spec.lags, spec.select, asked.point(spec.lags)
    end = spec.trained_on if select == "all" else asked.origin
    rows, levels, later = asked.examples(lags, end)
    order = np.arange(len(rows))[::-1]
    if select == "similar":
        sums = distances(rows, point, _lag_weights(spec, asked), lags.manhattan)
        order = np.argsort(sums, kind="stable")
    order = order[: spec.examples].copy()
    key = _mix(spec.seed, asked.data.first_row + end)
    key = _mix(key, asked.step if select == "similar" else asked.lead - 1)
    for i in range(len(order) - 1, 0, -1):
        other = _mix(_mix(key, -1), i) % (i + 1)
        order[[i, other]] = order[[other, i]]
    table = np.column_stack([rows, later - levels * lags.difference])[order]

    # Nets of recent examples are scaled, once, for the window at the origin.
    at_origin = Question(asked.data, asked.path[: asked.origin], asked.origin, asked.lead, 0)
    in_range = {"similar": point, "recent": at_origin.point(lags), "all": table[0, :-1]}[select]
    seen = np.vstack([table, np.append(in_range, table[0, -1])])
    column = np.append(np.arange(len(point)) // lags.dim, 0)
    low, high = (np.array([f(seen[:, column == c]) for c in column]) for f in (np.min, np.max))
    scaled = 0.2 + 0.6 * (np.vstack([table, np.append(point, 0)]) - low) / (high - low)
    if spec.contrast:
        scaled[:, :-1] = spec.contrast * (scaled[:, :-1] - 0.5)

    size = spec.training.weight_count(len(point))
    draws = [[_mix(_mix(key, net), w) >> 11 for w in range(size)] for net in range(spec.nets)]
    start, counts = np.array(draws) / 2**53 - 0.5, np.array([len(table)])
    nets = backprop.train(spec.training, scaled[None, :-1], counts, start)[0]
    output = np.mean([backprop.predict(spec.training, net, scaled[-1:, :-1]) for net in nets])
    value = low[0] + (output - 0.2) / 0.6 * (high[0] - low[0])
    return float(value + asked.path[-1] * lags.difference)
