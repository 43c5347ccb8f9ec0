"""Draws normal scores whose steps go together as a model's errors do: a Gaussian copula."""

from functools import lru_cache

import numpy as np

from tsfast._protocol import Draws
from tsfast.base.checks import Floats
from tsfast.kernels.errors import normal_scores

_FEWEST_ORIGINS = 8  # with fewer errors, a correlation is mostly chance
_CLIPPED_AT = 3  # standard deviations, so that one outlier does not set every correlation
# So much of each step is taken to be its own, since a few errors can seem to agree exactly.
_INDEPENDENT_SHARE = 0.01


def _standardised(errors: Floats) -> Floats:
    """Return the steps and origins that have enough errors, with columns of length 1.

    They keep their means: a bias is an error that all the steps share.
    """
    is_known = ~np.isnan(errors)
    counts = is_known.sum(axis=0)
    has_enough = np.minimum.accumulate(counts) >= max(_FEWEST_ORIGINS, counts[0] / 2)
    steps = int(np.count_nonzero(has_enough))
    if not steps:
        return np.empty((0, 0))
    errors = np.nan_to_num(errors[is_known[:, steps - 1], :steps])
    errors /= np.abs(errors).max() or 1.0
    # Scale and clip, and then scale again.
    for limit in (_CLIPPED_AT / len(errors) ** 0.5, np.inf):
        lengths = np.sqrt(np.sum(errors**2, axis=0))
        if lengths.min() < 1e-9:
            return np.empty((0, 0))
        errors = np.clip(errors / lengths, -limit, limit)
    return errors


def _correlations(errors: Floats) -> Floats:
    """Return the correlations between the first steps, for as many as have enough errors."""
    standard = _standardised(errors)
    # Not by BLAS, whose sums depend on its threads.
    measured = np.einsum("os,ot->st", standard, standard)
    return np.asarray(
        (1 - _INDEPENDENT_SHARE) * measured + _INDEPENDENT_SHARE * np.eye(len(measured))
    )


def correlated_scores(errors: Floats, skipped: int, h: int, count: int, draws: Draws) -> Floats:
    """Return scores by path and step, for the h steps after the first `skipped`.

    `errors` is by origin and step. Steps beyond them go on as a random walk does if the errors grew
    like one, and else as plain noise.
    """
    correlations = _correlations(errors)
    steps = len(correlations)
    factor = np.linalg.cholesky(correlations)
    scores = np.einsum("pt,st->ps", draws.standard_normal((count, steps)), factor)
    if steps >= skipped + h:
        return np.asarray(scores[:, skipped : skipped + h])
    later = np.arange(max(steps, skipped), skipped + h) + 1.0
    moves = np.sqrt(np.diff(later, prepend=steps)) * draws.standard_normal((count, len(later)))
    walk = (np.sqrt(steps) * scores[:, -1:] if steps else 0) + np.cumsum(moves, axis=1)
    walk_share = 1.0
    if steps > 1:
        walk_share = float(np.clip(correlations[-1, -2] / np.sqrt(1 - 1 / steps), 0, 1))
    noise = draws.standard_normal(walk.shape)
    beyond = walk * np.sqrt(walk_share / later) + np.sqrt(1 - walk_share) * noise
    return np.hstack([scores[:, skipped:], beyond])


@lru_cache(maxsize=2)
def _even_scores(count: int) -> Floats:
    return normal_scores((np.arange(count) + 0.5) / count)


@lru_cache(maxsize=8)
def _shuffled_scores(number: int, count: int, steps: int) -> Floats:
    by_step = np.tile(_even_scores(count), (steps, 1))
    by_step = np.random.default_rng(number).permuted(by_step, axis=1)
    # The first steps lose the correlations that they have by chance.
    for step in range(1, min(steps, count // 10)):
        earlier = by_step[:step]
        by_step[step] -= np.einsum(
            "s,sp->p", np.einsum("sp,p->s", earlier, by_step[step]) / count, earlier
        )
        by_step[step] /= by_step[step].std()
    return np.ascontiguousarray(by_step.T)


class EvenDraws:
    """Always the same draws, spread evenly at each step, so that few paths give good quantiles."""

    def __init__(self) -> None:
        self._calls = 0

    def standard_normal(self, size: tuple[int, ...], /) -> Floats:
        """Return scores by path and step, which are not to be changed."""
        self._calls += 1
        return _shuffled_scores(self._calls, *size)
