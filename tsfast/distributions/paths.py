"""Normal scores whose steps go together as a model's errors do: a Gaussian copula."""

import numpy as np

from tsfast.base.checks import Floats

_FEWEST_ORIGINS = 8
_CLIPPED_AT = 3  # standard deviations, so that one outlier does not set every correlation


def _standard(errors: Floats) -> Floats:
    """The steps and origins that have enough errors, with columns of mean 0 and length 1."""
    known = ~np.isnan(errors)
    counts = known.sum(axis=0)
    steps = int(
        np.count_nonzero(np.minimum.accumulate(counts) >= max(_FEWEST_ORIGINS, counts[0] / 2))
    )
    if not steps:
        return np.empty((0, 0))
    rows = known[:, steps - 1]
    errors, known = np.nan_to_num(errors[rows, :steps]), known[rows, :steps]
    errors /= np.abs(errors).max() or 1.0
    for limit in (_CLIPPED_AT, np.inf):
        errors = known * (errors - errors.sum(axis=0) / np.maximum(known.sum(axis=0), 1))
        errors /= np.maximum(np.sqrt(np.sum(errors**2, axis=0)), 1e-9)
        errors = np.clip(errors, -limit / len(errors) ** 0.5, limit / len(errors) ** 0.5)
    return errors if np.allclose(np.sum(errors**2, axis=0), 1) else np.empty((0, 0))


def correlated_scores(
    errors: Floats, skipped: int, h: int, count: int, draws: np.random.Generator
) -> Floats:
    """By path and step, for the h steps after the first `skipped`. `errors` is by origin and step.

    A path is a random blend of the earlier origins' errors, which has their correlations. Steps
    beyond them go on as a random walk does if the errors grew like one, and else as plain noise.
    """
    standard = _standard(errors)
    steps = standard.shape[1]
    # Not by BLAS, whose sums depend on its threads.
    scores = np.einsum("po,os->ps", draws.standard_normal((count, len(standard))), standard)
    later = np.arange(max(steps, skipped), skipped + h) + 1.0
    moves = np.sqrt(np.diff(later, prepend=steps)) * draws.standard_normal((count, len(later)))
    walk = (np.sqrt(steps) * scores[:, -1:] if steps else 0) + np.cumsum(moves, axis=1)
    lasting = 1.0
    if steps > 1:
        lasting = float(np.clip(standard[:, -1] @ standard[:, -2] / np.sqrt(1 - 1 / steps), 0, 1))
    beyond = walk * np.sqrt(lasting / later) + np.sqrt(1 - lasting) * draws.standard_normal(
        walk.shape
    )
    return np.hstack([scores[:, skipped:], beyond])[:, :h]
