"""Series that are like a cause, and have nothing to do with the effect."""

import numpy as np

from tsfast.base.checks import Floats, Ints

_ROUNDS = 12
_MOST_HARMONICS = 24


def with_random_phases(values: Floats, count: int, draws: np.random.Generator) -> Floats:
    """The same amplitude spectrum (Ebisuzaki 1997), by surrogate and time."""
    spectrum = np.fft.rfft(values)
    turns = np.exp(2j * np.pi * draws.random((count, len(spectrum))))
    turns[:, 0] = 1
    if len(values) % 2 == 0:
        turns[:, -1] = np.sign(turns[:, -1].real)
    return np.fft.irfft(spectrum * turns, len(values))


def _seasonal_part(values: Floats, slots: Ints, seasons: list[float]) -> Floats:
    """Means by slot for a whole season, and harmonics for a fractional one."""
    found, seen = np.zeros(len(values)), ~np.isnan(values)
    for season in seasons:
        rest = (values - found)[seen]
        if season % 1:
            orders = np.arange(min(int(season / 2), _MOST_HARMONICS) + 1)
            angles = 2 * np.pi / season * np.outer(slots, orders)
            waves = np.hstack([np.cos(angles), np.sin(angles)])
            found += waves @ np.linalg.lstsq(waves[seen], rest, rcond=None)[0]
        else:
            phases = slots % int(season)
            sums, counts = (np.bincount(phases[seen], each, int(season)) for each in (rest, None))
            found += (sums / np.maximum(counts, 1))[phases]
    return found


def surrogates_of(
    values: Floats, slots: Ints, seasons: list[float], count: int, draws: np.random.Generator
) -> Floats:
    """The seasons stay in place. What is left keeps its spectrum and its values, by iterated
    amplitude adjustment (Schreiber and Schmitz 1996). `slots` counts the time of each row."""
    seasonal, seen = _seasonal_part(values, slots, seasons), np.flatnonzero(~np.isnan(values))
    rest = np.interp(np.arange(len(values)), seen, (values - seasonal)[seen])
    amplitudes, ordered = np.abs(np.fft.rfft(rest)), np.sort(rest)
    found = with_random_phases(rest, count, draws)
    for number in range(_ROUNDS):
        if number:
            spectra = np.fft.rfft(found)
            found = np.fft.irfft(spectra * (amplitudes / (np.abs(spectra) + 1e-300)), len(rest))
        np.put_along_axis(found, np.argsort(found), ordered, axis=1)
    return found + seasonal
