"""Many series as flat values and offsets, so that a kernel can take them all in one call."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tsfast._checks import LARGEST_VALUE, Flags, Floats, Ints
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
        return ~self.any_of(~(np.abs(self.values) <= LARGEST_VALUE))

    def in_step(self, h: int) -> Flags:
        """By series, whether no holiday or clock change falls in it or in its next h steps."""
        steady = np.ones(len(self.lengths), dtype=bool)
        for members, calendar in self.groups:
            if calendar is not None and calendar.can_slip:
                slots = calendar.slots(np.append(calendar.ticks, calendar.future(h)))
                steady[members] = (np.diff(slots) == 1).all()
        return steady

    def chosen(self, taken: Flags) -> "Batch":
        offsets = np.append(0, np.cumsum(self.lengths[taken]))
        return Batch(
            self.values if taken.all() else self.values[taken.repeat(self.lengths)], offsets
        )
