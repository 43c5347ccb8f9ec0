"""One step by analogues, without upsampling."""

import numpy as np

from tsfast.base.specs import AnalogSpec
from twins.rollout import Question, distances


def step(spec: AnalogSpec, asked: Question) -> float:
    lags, last = spec.lags, float(asked.path[-1])
    (rows, levels, later), point = asked.examples(lags), asked.point(lags)
    if not len(rows):
        return last
    sums = distances(rows, point, spec.weights, lags.manhattan)
    nearest = np.argsort(sums, kind="stable")[: spec.k]
    near = sums[nearest] if lags.manhattan else np.sqrt(sums[nearest])
    with np.errstate(divide="ignore", invalid="ignore"):
        decay = {"mean": 0, "simplex": 1 / near[0]}.get(spec.local, spec.theta / near.mean())
        weights = np.where(near == near[0], 1, np.exp(-decay * (near - near[0])))
    weights /= weights.sum()
    changes = (later - levels)[nearest]
    if spec.local in ("mean", "simplex"):
        return float(last + weights @ changes if lags.difference else weights @ later[nearest])
    centre = weights @ rows[nearest]
    away = rows[nearest] - centre
    moments = (away.T * weights) @ away
    ridge = spec.ridge * (np.trace(moments) + 1e-12 * np.sum((centre - point) ** 2)) / len(point)
    slopes = np.linalg.pinv(moments + ridge * np.eye(len(point))) @ (away.T @ (weights * changes))
    change, slack = weights @ changes + slopes @ (point - centre), np.abs(changes).max()
    return last + float(np.clip(change, changes.min() - slack, changes.max() + slack))
