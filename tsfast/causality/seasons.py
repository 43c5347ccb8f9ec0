"""A season of any length, whole or not, and the part of a series that follows it."""

from dataclasses import dataclass

import numpy as np

from tsfast.base.checks import Floats, Ints

_WIDEST_MEDIAN = 25  # rows


@dataclass(frozen=True)
class Season:
    """A cycle of `length` rows. `phases` says where in it each row lies, from 0 up to `length`.

    The phases of a `whole` season are whole numbers, each of which comes round in every cycle.
    """

    length: float
    phases: Floats
    whole: bool

    @staticmethod
    def of(length: float, slots: Ints) -> "Season":
        """Return the season of a fixed length. `slots` counts the time of each row."""
        return Season(length, slots.astype(np.float64) % length, whole=length % 1 == 0)

    def profile(self, values: Floats) -> Floats:
        """Return the usual value at each row's phase. The values may have gaps.

        For a whole season that is the mean. Otherwise it is the running median in order of phase,
        which unlike harmonics keeps a sharp edge, such as the first day of a December peak.
        """
        seen = np.flatnonzero(~np.isnan(values))
        if self.whole:
            phases = self.phases.astype(np.int64)
            sums = np.bincount(phases[seen], values[seen], int(self.length))
            counts = np.bincount(phases[seen], minlength=int(self.length))
            return (sums / np.maximum(counts, 1))[phases]
        order = seen[np.argsort(self.phases[seen], kind="stable")]
        reach = int(np.clip(len(seen) / self.length, 3, _WIDEST_MEDIAN)) // 2
        ring = np.pad(values[order], reach, mode="wrap")
        medians = np.median(np.lib.stride_tricks.sliding_window_view(ring, 2 * reach + 1), axis=1)
        profile = np.interp(self.phases, self.phases[order], medians)  # for the gaps
        profile[order] = medians
        return profile


def seasonal_part(values: Floats, seasons: list[Season]) -> Floats:
    """Return the sum of the seasons' profiles, each fitted to what the others leave."""
    profiles = np.zeros((len(seasons), len(values)))
    for _ in range(min(len(seasons), 2)):
        for profile, season in zip(profiles, seasons, strict=True):
            profile[:] = season.profile(values - profiles.sum(axis=0) + profile)
    return profiles.sum(axis=0)
