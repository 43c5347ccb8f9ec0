"""A smooth wave in noise that has come round too seldom for the test of seasons to be sure."""

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.methods.auto import tuning

_SHORTEST_PERIOD = 3  # a sine of two rows is zero at every row
_NO_VARIANCE = 1e-20


def _residuals(values: Floats, regressor: Floats) -> Floats:
    """Return what is left of each row after a least-squares fit of one regressor."""
    products = np.sum(values * regressor, axis=-1, keepdims=True)
    return values - regressor * products / np.sum(regressor**2, axis=-1, keepdims=True)


def wave_lengths(rows: Floats) -> Ints:
    """Return the whole period of the sine wave in each row of a table, or 0 if it has none.

    The wave is the periodogram's peak. It must explain most of the row and leave only noise, which
    a random walk or an irregular cycle does not.
    """
    n = rows.shape[1]
    times = np.arange(n) - (n - 1) / 2  # about which a cosine and a sine are uncorrelated
    padded_length = tuning.WAVE_PADDING * n
    with np.errstate(all="ignore"):
        scaled = rows / np.abs(rows).max(axis=1, keepdims=True)
        detrended = _residuals(scaled - scaled.mean(axis=1, keepdims=True), times)
        peaks = np.abs(np.fft.rfft(np.nan_to_num(detrended), padded_length)).argmax(axis=1)
        periods = np.clip(np.round(padded_length / np.maximum(peaks, 1)), _SHORTEST_PERIOD, n)
        angles = 2 * np.pi * times / periods[:, None]
        noise = _residuals(detrended, np.cos(angles))
        noise = _residuals(noise, _residuals(np.sin(angles), times))
        noise = _residuals(noise, times)
        noise_squares = np.sum(noise**2, axis=1)
        total_squares = np.sum(detrended**2, axis=1)
        autocorrelation = np.sum(noise[:, 1:] * noise[:, :-1], axis=1) / noise_squares
    is_wave = (
        (noise_squares < (1 - tuning.WAVE_LEAST_SHARE) * total_squares)
        & (autocorrelation < tuning.WAVE_MOST_AUTOCORRELATION)
        & (total_squares > _NO_VARIANCE)
        & (tuning.WAVE_FEWEST_CYCLES * periods <= n)
    )
    return np.where(is_wave, periods, 0).astype(np.int64)
