"""Tells the caller what was done to untidy rows."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from tsfast.base.checks import Ints, Notice, quoted
from tsfast.data.calendar import Clock

NO_STEP = (
    "the times have no steady step, so the rows are taken in order, with no calendar; "
    "read's freq= and agg= (--freq, --agg) put them on one"
)
UNSORTED = "the rows were not in time order, and were sorted"
# What may differ between two notices of one kind: numbers, and the plural of "row".
_NUMBER = re.compile(r" -?\d[\d.,]*(e[-+]\d+)?|(?<=row)s")
_held: ContextVar[list[str] | None] = ContextVar("held_notices", default=None)


class SeriesNotice(str):
    """A message about one series of a batch, which whoever holds the notices can name."""

    member: int

    @staticmethod
    def about(member: int, message: str) -> "SeriesNotice":
        """Return the message, marked with the series' number in its batch."""
        notice = SeriesNotice(message)
        notice.member = member
        return notice


def notify(message: str) -> None:
    """Warn with a `Notice`, or add the message to the list that is holding notices."""
    if (held := _held.get()) is not None:
        held.append(message)
    else:
        warnings.warn(str(message), Notice, stacklevel=4)


@contextmanager
def holding_notices(messages: list[str]) -> Iterator[None]:
    """Add this thread's notices to a list, in place of giving them."""
    token = _held.set(messages)
    try:
        yield
    finally:
        _held.reset(token)


@contextmanager
def each_kind_once() -> Iterator[None]:
    """Give, when the block ends, only the first of the notices that differ in numbers alone."""
    messages: list[str] = []
    with holding_notices(messages):
        yield
    firsts: dict[str, str] = {}
    for message in messages:
        firsts.setdefault(_NUMBER.sub("", message), message)
    for message in firsts.values():
        notify(message)


def notify_by_series(messages: dict[str, list[str]]) -> None:
    """Give one notice for all the named series whose messages differ only in their numbers."""
    kinds: dict[str, dict[str, str]] = {}
    for name, series_messages in messages.items():
        for message in series_messages:
            kinds.setdefault(_NUMBER.sub("", message), {}).setdefault(name, message)
    for by_name in kinds.values():
        name, message = next(iter(by_name.items()))
        others = f" and {len(by_name) - 1:,} more" if len(by_name) > 1 else ""
        notify(f"in the series {quoted(name)}{others}: {message}")


def counted(number: int, noun: str) -> str:
    """Return a number with its noun, such as "1 row" or "1,200 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


@dataclass
class Changes:
    """A tally of what was done to times, so that many series can share one notice of each kind.

    A kind is a noun and its fate, such as ("absent time", "left as gaps"). `firsts` holds the first
    tick of each kind. `stepless` says that the times had no steady step.
    """

    counts: dict[tuple[str, str], int] = field(default_factory=dict)
    firsts: dict[tuple[str, str], int] = field(default_factory=dict)
    stepless: bool = False

    def add(self, noun: str, fate: str, ticks: Ints) -> None:
        """Count these ticks, if there are any, under one kind of change."""
        if len(ticks):
            self.counts[noun, fate] = self.counts.get((noun, fate), 0) + len(ticks)
            self.firsts.setdefault((noun, fate), int(ticks[0]))

    def notify(self, clock: Clock) -> None:
        """Give one notice for each kind of change."""
        if self.stepless:
            notify(NO_STEP)
        for (noun, fate), count in self.counts.items():
            first = clock.name(self.firsts[noun, fate])
            notify(f"{counted(count, noun)} {fate}; the first is {first}")
