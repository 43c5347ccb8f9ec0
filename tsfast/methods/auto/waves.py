"""A smooth wave in noise that has come round too seldom for the test of seasons to be sure."""

import numpy as np

from tsfast.base.checks import Floats, Ints

SHORTEST, LONGEST = 24, 1024
_FEWEST_ROUNDS, _LEAST_SHARE, _MOST_MEMORY, _FINER = 3, 0.6, 0.4, 8


def _less(values: Floats, shape: Floats) -> Floats:
    """By row, what is left of a regression on one shape."""
    return values - shape * np.sum(values * shape, -1, keepdims=True) / np.sum(
        shape**2, -1, keepdims=True
    )


def wave_lengths(rows: Floats) -> Ints:
    """By row: the whole length of a sine that is most of it and leaves only noise, or 0. A random
    walk or an irregular cycle leaves more than noise."""
    n = rows.shape[1]
    times = np.arange(n) - (n - 1) / 2  # about which a cosine and a sine are uncorrelated
    with np.errstate(all="ignore"):
        scaled = rows / np.abs(rows).max(axis=1, keepdims=True)
        level = _less(scaled - scaled.mean(axis=1, keepdims=True), times)
        peaks = np.abs(np.fft.rfft(np.nan_to_num(level), _FINER * n)).argmax(axis=1)
        lengths = np.clip(np.round(_FINER * n / np.maximum(peaks, 1)), 3, n)
        angles = 2 * np.pi * times / lengths[:, None]
        rest = _less(_less(_less(level, np.cos(angles)), _less(np.sin(angles), times)), times)
        left, whole = (np.sum(each**2, axis=1) for each in (rest, level))
        memory = np.sum(rest[:, 1:] * rest[:, :-1], axis=1) / left
    plain = (left < (1 - _LEAST_SHARE) * whole) & (memory < _MOST_MEMORY) & (whole > 1e-20)
    return np.where(plain & (_FEWEST_ROUNDS * lengths <= n), lengths, 0).astype(np.int64)
