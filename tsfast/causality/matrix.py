"""Cross mapping between all the columns of a table."""

from collections.abc import Mapping
from concurrent.futures import as_completed
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from tsfast import plot
from tsfast.base import checks as check
from tsfast.base.checks import AUTO, Floats, Ints, is_auto
from tsfast.causality.embedding import Embedding, known_before, unit_scaled, varies
from tsfast.data.notices import notify
from tsfast.kernels.cross_map import Causes
from tsfast.kernels.parallel import bar, progress, run, threads

if TYPE_CHECKING:
    import pandas as pd

_AUTO_DIMS = range(2, 9)
_TASKS = 32
_LABEL = "cross mapping"


@dataclass(frozen=True, eq=False)
class CrossMapMatrix:
    """What `cross_map_matrix` returns. `skill[cause, effect]` is NaN where either is constant or
    too short. `dims` holds each effect's, and `names` the columns'."""

    skill: Floats
    dims: Ints
    names: list[Any]

    def to_frame(self) -> "pd.DataFrame":
        """A row for each cause, and a column for each effect."""
        import pandas as pd

        return pd.DataFrame(
            self.skill, pd.Index(self.names, name="cause"), pd.Index(self.names, name="effect")
        )

    def plot(self, ax: Any = None, *, title: str = "Cross-map skill") -> Any:
        """Draws a heat map. Returns the matplotlib axes."""
        return plot.heat_map(self.skill, list(map(str, self.names)), title, "effect", "cause", ax)


@dataclass(frozen=True)
class _Job:
    """`columns` is by series and time."""

    columns: Floats
    dim: int | None
    delay: int
    exclude: int

    @cached_property
    def _causes(self) -> tuple[Causes, Ints, Ints]:
        """Also those that have gaps, and those that are constant."""
        flags = np.array([(np.isnan(each).any(), not varies(each)) for each in self.columns])
        return Causes.of(self.columns), np.flatnonzero(flags[:, 0]), np.flatnonzero(flags[:, 1])

    def _own_dim(self, effect: Floats) -> int:
        """That with which the effect best foretells its own next value."""
        own, wanted = Causes.of(effect[None]), known_before(effect, -1)
        tried = (Embedding.of(effect, dim, self.delay, self.exclude, wanted) for dim in _AUTO_DIMS)
        skills = {each.dim: round(each.skills(own, -1)[0], 9) for each in tried if each.usable}
        return max(skills, key=skills.__getitem__, default=_AUTO_DIMS[0])

    def effect(self, number: int) -> tuple[Floats, int]:
        effect, (causes, gappy, constant) = unit_scaled(self.columns[number]), self._causes
        shape = self.dim or self._own_dim(effect), self.delay, self.exclude
        if number in constant or not (whole := Embedding.of(effect, *shape)).usable:
            return np.full(len(self.columns), np.nan), shape[0]
        found = whole.skills(causes)
        for cause in gappy:  # each has windows of its own, and so needs its own search
            own = Embedding.of(effect, *shape, known_before(self.columns[cause], 0))
            found[cause] = (
                own.skills(Causes.of(self.columns[cause, None]))[0] if own.usable else np.nan
            )
        found[constant] = np.nan
        return found, shape[0]

    def effects(self, numbers: Ints) -> list[tuple[Floats, int]]:
        with threads(1):
            return [self.effect(each) for each in numbers]


def _named_columns(table: Any) -> tuple[Floats, list[Any]]:
    if isinstance(table, Mapping):
        import pandas as pd

        table = pd.DataFrame(table)
    names = list(getattr(table, "column_names", None) or getattr(table, "columns", []))
    values = check.as_table("table", table)
    if values.shape[1] < 2:
        raise ValueError("table needs a column for each of at least two series")
    return values.T, names or list(range(values.shape[1]))


def cross_map_matrix(
    table: Any, *, dim: int | str = AUTO, delay: int = 1, exclude: int = 0, executor: Any = None
) -> CrossMapMatrix:
    """The skill of `cross_map` at lag 0 for every pair of columns, with no test of significance.

    dim: "auto" takes for each effect the one of 2 to 8 that best foretells its own next value.
    delay, exclude: as in `cross_map`.
    executor: any `concurrent.futures` executor, such as Dask's `client.get_executor()`.
    """
    columns, names = _named_columns(table)
    settings = check.whole("delay", delay), check.whole("exclude", exclude, 0)
    job = _Job(columns, None if is_auto(dim) else check.whole("dim", dim), *settings)
    count = len(names)
    shortest = Embedding.of(np.zeros(columns.shape[1]), job.dim or _AUTO_DIMS[0], *settings)
    if not shortest.usable:
        raise ValueError(
            f"these settings need {shortest.needed} windows, but the table has {len(shortest.rows)}"
        )
    check.require_memory(count**2 + columns.size, f"the pairs of {count:,} series")
    skill, dims = np.empty((count, count)), np.empty(count, dtype=np.int64)

    def work(part: slice, _: object) -> None:
        for number in range(part.start, part.stop):
            skill[:, number], dims[number] = job.effect(number)

    if executor is None:
        with progress(_LABEL):
            run(work, count, columns.shape[1] * ((1e-6 if job.dim else 8e-6) + 2e-9 * count))
    else:
        _on_executor(executor, job, skill, dims)
    if lacking := [str(names[each]) for each in np.flatnonzero(np.isnan(np.diag(skill)))]:
        notify(f"{', '.join(lacking[:6])}: constant, or with too few windows, so the skill is NaN")
    return CrossMapMatrix(skill, dims, names)


def _on_executor(executor: Any, job: _Job, skill: Floats, dims: Ints) -> None:
    if not hasattr(executor, "submit"):
        raise TypeError(f"executor must be one of concurrent.futures, not {executor!r:.60}")
    parts = np.array_split(np.arange(len(dims)), min(_TASKS, len(dims)))
    waiting = {executor.submit(job.effects, each): each for each in parts}
    try:
        with bar(_LABEL, len(parts)) as show:
            for done in as_completed(list(waiting)):
                for number, found in zip(waiting.pop(done), done.result(), strict=True):
                    skill[:, number], dims[number] = found
                show(len(parts) - len(waiting))
    finally:
        for each in waiting:
            each.cancel()
