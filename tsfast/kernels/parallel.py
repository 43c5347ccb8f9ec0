"""Runs a kernel over a range in slices: on threads, with a progress bar, and open to Ctrl-C.

Threads live no longer than a call, so forking is safe. Long work runs on workers even when there
is only one, while the caller waits where a signal can reach it and then sets the kernels' Stop.
"""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import Any, TypeVar

from tsfast.base import checks as check
from tsfast.base.machine import usable_cores
from tsfast.kernels.native import core, describe

T = TypeVar("T")
Work = Callable[[slice, core.Stop], object]

MAX_THREADS = 1024
# Slices this short let threads end together, and keep Ctrl-C and the bar quick.
_SLICE_SECONDS = 0.03
# Starting a thread takes a good part of this.
_WORTH_A_THREAD_SECONDS = 0.0005

_thread_count: ContextVar[int | None] = ContextVar("thread_count", default=None)
_progress_label: ContextVar[str | None] = ContextVar("progress_label", default=None)
# Set on workers: nested work stays on that thread and obeys the outer Stop.
_outer_stop: ContextVar[core.Stop | None] = ContextVar("outer_stop", default=None)
_NEVER = core.Stop()


def thread_count() -> int:
    """Return the threads to use: those of `threads`, or TSFAST_THREADS, or else the cores."""
    if (chosen := _thread_count.get()) is not None:
        return chosen
    if text := os.environ.get("TSFAST_THREADS"):
        if not text.strip().isdecimal():
            raise ValueError(f"TSFAST_THREADS must be a whole number of at least 1, not {text!r}")
        return check.whole("TSFAST_THREADS", int(text), most=MAX_THREADS)
    return usable_cores()


@contextmanager
def _setting(variable: ContextVar[Any], value: Any) -> Iterator[None]:
    """Give a context variable a value inside the block."""
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


@contextmanager
def threads(n: int) -> Iterator[None]:
    """Use at most `n` threads inside the `with` block.

    Results do not depend on the number of threads.

    Parameters
    ----------
    n : int
        The most threads. Outside any such block, TSFAST_THREADS or else the number of cores holds.

    Examples
    --------
    >>> import tsfast
    >>> with tsfast.threads(1):
    ...     tsfast.info()["threads"]
    1
    """
    with _setting(_thread_count, check.whole("the number of threads", n, most=MAX_THREADS)):
        yield


@contextmanager
def progress(label: str) -> Iterator[None]:
    """Show a bar for work inside the block that lasts over a second, if stderr is a terminal."""
    with _setting(_progress_label, label):
        yield


def info() -> dict[str, Any]:
    """Return what this installation of tsfast runs on.

    Returns
    -------
    dict
        The "version", the instruction set in use as "simd", all that the machine can run as
        "simd_available", and the number of "threads".

    Examples
    --------
    >>> import tsfast
    >>> sorted(tsfast.info())
    ['simd', 'simd_available', 'threads', 'version']
    """
    return {**describe(), "threads": thread_count()}


def run(work: Work, count: int, seconds_each: float, grain: int = 1) -> None:
    """Call `work` on slices that cover range(count), each a multiple of `grain` long.

    `seconds_each` is a rough guess. It decides how work is split, never what comes out.
    """
    if count == 0:
        return
    seconds = count * seconds_each
    outer = _outer_stop.get()
    if outer is not None and outer.is_set():
        raise core.Stopped
    workers = 1
    if outer is None and seconds > 2 * _WORTH_A_THREAD_SECONDS:
        workers = min(thread_count(), -(-count // grain), int(seconds / _WORTH_A_THREAD_SECONDS))
    if workers == 1 and seconds < _SLICE_SECONDS:
        work(slice(0, count), outer or _NEVER)
        return
    pieces = max(seconds / _SLICE_SECONDS, 1 if workers == 1 else 3 * workers)
    size = -(-count // (workers * -(-int(pieces) // workers) * grain)) * grain
    slices = (slice(first, min(first + size, count)) for first in range(0, count, size))
    if outer is None:
        _Team(work, slices).finish(workers, count)
        return
    for part in slices:
        if outer.is_set():
            raise core.Stopped
        work(part, outer)


def call(work: Callable[[core.Stop], T], seconds: float) -> T:
    """Return the result of work that cannot be split, but that Ctrl-C must still reach."""
    results: list[T] = []
    run(lambda _, stop: results.append(work(stop)), 1, seconds)
    return results[0]


class _Team:
    """Workers that take slices in order until none is left or one of them fails."""

    def __init__(self, work: Work, slices: Iterator[slice]) -> None:
        self.work = work
        self.slices = slices
        self.stop = core.Stop()
        self.lock = threading.Lock()
        # Waited on instead of the threads: Ctrl-C during `join` marks a live thread as ended.
        self.ended = threading.Semaphore(0)
        self.done = 0
        self.failures: dict[int, BaseException] = {}

    def serve(self) -> None:
        """Take slices as one worker, and signal the end."""
        _outer_stop.set(self.stop)
        try:
            self.take_slices()
        finally:
            self.ended.release()

    def take_slices(self) -> None:
        """Do the next slice until none is left, one has failed, or the team is stopped."""
        while not self.stop.is_set():
            with self.lock:
                part = None if self.failures else next(self.slices, None)
            if part is None:
                return
            try:
                self.work(part, self.stop)
            except BaseException as failure:
                # Earlier slices run on, so the error raised is the first in order on any machine.
                self.failures[part.start] = failure
            with self.lock:
                self.done += part.stop - part.start

    def finish(self, workers: int, count: int) -> None:
        """Start the workers and wait for them. Raise the failure of the earliest slice, if any."""
        started = []
        try:
            for _ in range(workers):
                thread = threading.Thread(target=copy_context().run, args=(self.serve,))
                thread.start()
                started.append(thread)
            with bar(_progress_label.get(), count) as show:
                for _ in started:
                    while not self.ended.acquire(timeout=0.1):
                        show(self.done)
        finally:
            self.stop.set()
            for thread in started:
                thread.join()
        if self.failures:
            raise self.failures.pop(min(self.failures))


@contextmanager
def bar(label: str | None, total: int) -> Iterator[Callable[[int], object]]:
    """Yield a function that shows how much of `total` is done, or that does nothing."""
    if label is None or _outer_stop.get() or sys.stderr is None or not sys.stderr.isatty():
        yield lambda done: None
        return
    from tqdm import tqdm

    class Bar(tqdm):  # type: ignore[type-arg]
        monitor_interval = 0  # tqdm's monitor thread would outlive the call

    with Bar(total=total, desc=label, delay=1, leave=False, miniters=0, unit="") as shown:
        yield lambda done: shown.update(done - shown.n)
