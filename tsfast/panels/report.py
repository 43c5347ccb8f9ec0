"""Gathers the failures and the notices of many series, to tell the caller of each kind once."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import TypeVar

from tsfast.base.checks import Ints
from tsfast.data.ids import SeriesIds
from tsfast.data.notices import SeriesNotice, holding_notices, notify, notify_by_series
from tsfast.kernels.parallel import run

T = TypeVar("T")

_OTHERS_CAN_GO_ON = "; on_error='skip' or 'fallback' (--on-error) forecasts the rest"


def in_threads(work: Callable[[T], object], tasks: Sequence[T], seconds_each: float) -> None:
    """Do each task on one of the threads. A single task has them all to itself."""

    def some(part: slice, _: object) -> None:
        for task in tasks[part]:
            work(task)

    if len(tasks) == 1:
        work(tasks[0])
    else:
        run(some, len(tasks), seconds_each)


class Report:
    """What befell the series of one call. With `raises`, the first failure ends the call."""

    def __init__(self, ids: SeriesIds, raises: bool, cure: str | None = None) -> None:
        self.ids = ids
        self.raises = raises
        self._cure = _OTHERS_CAN_GO_ON * (len(ids) > 1) if cure is None else cure
        self.failures: dict[int, str] = {}
        self._by_series: dict[int, list[str]] = {}
        self._by_batch: dict[int, list[str]] = {}

    def named(self, member: int, message: object) -> str:
        """Return a message with the name of the series that it is about."""
        return f"in the series {self.ids.quoted(member)}: {message}"

    def fail(self, members: Ints, error: ValueError) -> None:
        """Record why some series cannot be forecast, or raise that."""
        if self.raises and len(members):
            raise _Named(error, self.named(int(members.min()), error) + self._cure)
        self.failures |= dict.fromkeys(members.tolist(), str(error))

    @contextmanager
    def about(self, members: Ints) -> Iterator[None]:
        """Hold the notices of work on these series, which fail if it raises a ValueError."""
        messages: list[str] = []
        try:
            with holding_notices(messages):
                yield
        except _Named:
            raise
        except ValueError as error:
            self.fail(members, error)
        for message in messages:
            if len(members) == 1 or isinstance(message, SeriesNotice):
                member = int(members[getattr(message, "member", 0)])
                self._by_series.setdefault(member, []).append(message)
            else:
                self._by_batch.setdefault(int(members.min()), []).append(message)

    def __enter__(self) -> "Report":
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        """Raise a series' failure in the type of its cause, or else give the notices."""
        if isinstance(error, _Named):
            raise type(error.cause)(str(error)) from None
        if error is not None:
            return
        by_series = dict(sorted(self._by_series.items()))
        general = [messages for _, messages in sorted(self._by_batch.items())]
        if len(self.ids) > 1:
            notify_by_series({self.ids.text(member): own for member, own in by_series.items()})
        else:
            general += by_series.values()
        for message in dict.fromkeys(chain(*general)):
            notify(message)


class _Named(ValueError):
    """A series' failure on its way out of the call, which must not be put down to its batch."""

    def __init__(self, cause: ValueError, message: str) -> None:
        super().__init__(message)
        self.cause = cause


def notify_failures(failures: dict[int, str], ids: SeriesIds, fate: str) -> None:
    """Give one notice that counts some series, after the words `fate`, with the first reason."""
    if failures:
        first = min(failures)
        notify(
            f"{fate} {len(failures):,} of {len(ids):,} series; "
            f"in the series {ids.quoted(first)}: {failures[first]}"
        )
