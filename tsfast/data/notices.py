"""Tells the caller what was done to untidy rows."""

import warnings
from dataclasses import dataclass, field

from tsfast._checks import Ints, Notice
from tsfast.data.calendar import Clock

NO_STEP = (
    "the times have no steady step, so the rows are taken in order, with no calendar; "
    "read's freq= and agg= (--freq, --agg) put them on one"
)
UNSORTED = "the rows were not in time order, and were sorted"


def notify(message: str) -> None:
    warnings.warn(message, Notice, stacklevel=4)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


@dataclass
class Changes:
    """What befell which times, gathered so that many series can share one notice of each kind."""

    counts: dict[tuple[str, str], int] = field(default_factory=dict)
    firsts: dict[tuple[str, str], int] = field(default_factory=dict)
    stepless: bool = False

    def add(self, noun: str, fate: str, ticks: Ints) -> None:
        if len(ticks):
            self.counts[noun, fate] = self.counts.get((noun, fate), 0) + len(ticks)
            self.firsts.setdefault((noun, fate), int(ticks[0]))

    def notify(self, clock: Clock) -> None:
        if self.stepless:
            notify(NO_STEP)
        for (noun, fate), count in self.counts.items():
            first = clock.name(self.firsts[noun, fate])
            notify(f"{counted(count, noun)} {fate}; the first is {first}")
