"""Surrogates: random series that are like a cause, and have nothing to do with the effect.

Whatever the two could share without one driving the other is first taken out of the cause: the
trend, and each season's mean and spread. What is left is drawn afresh, with the same values and the
same spectrum.
"""

from dataclasses import dataclass

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.causality.seasons import Season, seasonal_part
from tsfast.causality.trends import trend_of

_ROUNDS = 12  # of amplitude adjustment; more change the spectrum little
# Values change places only within a part of the season, which needs a few to choose among.
_ROWS_IN_A_PART = 16
_ROUNDING = 1e-9  # a smaller spread is all that is left of a purely seasonal series


def with_random_phases(values: Floats, count: int, draws: np.random.Generator) -> Floats:
    """Return series with the same amplitude spectrum (Ebisuzaki 1997), by surrogate and time."""
    spectrum = np.fft.rfft(values)
    rotations = np.exp(2j * np.pi * draws.random((count, len(spectrum))))
    rotations[:, 0] = 1
    if len(values) % 2 == 0:  # the highest frequency has a sign, but no phase
        rotations[:, -1] = np.sign(rotations[:, -1].real)
    return np.fft.irfft(spectrum * rotations, len(values))


def _parts_of_seasons(seasons: list[Season], rows: int) -> Ints:
    """Return a number for each row, shared by those in the same part of every season.

    A part is one phase where there are cycles enough, and otherwise a run of phases.
    """
    parts = np.zeros(rows, dtype=np.int64)
    for season in seasons:
        room = rows // (_ROWS_IN_A_PART * (parts.max() + 1))
        count = max(min(int(season.length), room), 1)
        within = (season.phases * count // season.length).astype(np.int64)
        parts = np.unique(parts * count + within, return_inverse=True)[1]
    return parts


@dataclass(frozen=True)
class Residuals:
    """A standardised series as `means + spreads * values`, where only the values are not seasonal.

    Each array has an entry for each row. `means` holds the trend too. `values` has no gaps, which
    are bridged by straight lines. `parts` numbers the part of the seasons in which a row lies.
    """

    values: Floats
    means: Floats
    spreads: Floats
    parts: Ints

    @staticmethod
    def of(series: Floats, seasons: list[Season]) -> "Residuals":
        """Take the trend and the seasons out of a standardised series, which may have gaps."""
        trend = trend_of(series, seasons)
        means = trend + seasonal_part(series - trend, seasons)
        seen = np.flatnonzero(~np.isnan(series))
        rest = np.interp(np.arange(len(series)), seen, (series - means)[seen])
        parts = _parts_of_seasons(seasons, len(series))
        spreads = np.sqrt(np.bincount(parts, rest**2) / np.bincount(parts))[parts]
        values = np.divide(rest, spreads, out=np.zeros(len(rest)), where=spreads > _ROUNDING)
        return Residuals(values, means, spreads, parts)

    def surrogates(self, count: int, draws: np.random.Generator) -> Floats:
        """Return `count` random orders of the values, by surrogate and time.

        Iterated amplitude adjustment (Schreiber and Schmitz 1996) keeps their spectrum. A value
        moves only within its part of the seasons, so any seasonal skew stays too.
        """
        amplitudes = np.abs(np.fft.rfft(self.values))
        ordered = self.values[np.lexsort((self.values, self.parts))]
        surrogates = with_random_phases(self.values, count, draws)
        for number in range(_ROUNDS):
            if number:
                spectra = np.fft.rfft(surrogates)
                spectra *= amplitudes / (np.abs(spectra) + 1e-300)
                surrogates = np.fft.irfft(spectra, len(self.values))
            # Adding a wide enough step for each part sorts by part first, and then by value.
            places = np.argsort(surrogates + self.parts * (np.ptp(surrogates) + 1))
            np.put_along_axis(surrogates, places, ordered, axis=1)
        return surrogates

    def restored(self, values: Floats) -> Floats:
        """Put the trend and the seasons back into these values or their surrogates."""
        return self.means + self.spreads * values
