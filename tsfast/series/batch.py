"""Many series as flat values and offsets, so that a kernel can take them all in one call."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tsfast._checks import Flags, Floats, Ints
from tsfast.series.calendar import Calendar


@dataclass(frozen=True)
class Batch:
    """Series i is values[offsets[i] : offsets[i + 1]]. The members of a group share their times."""

    values: Floats
    offsets: Ints
    groups: list[tuple[list[int], Calendar | None]] = field(default_factory=list)

    @cached_property
    def lengths(self) -> Ints:
        return np.diff(self.offsets)

    def any_of(self, flags: Flags) -> Flags:
        """By series, whether any of its values is flagged."""
        return np.diff(np.searchsorted(np.flatnonzero(flags), self.offsets)) > 0

    def gapless(self) -> Flags:
        return ~self.any_of(~np.isfinite(self.values))

    def chosen(self, taken: Flags) -> "Batch":
        offsets = np.append(0, np.cumsum(self.lengths[taken]))
        return Batch(
            self.values if taken.all() else self.values[taken.repeat(self.lengths)], offsets
        )
