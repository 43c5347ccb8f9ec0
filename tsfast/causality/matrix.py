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
from tsfast.data.inputs import as_series
from tsfast.data.notices import notify
from tsfast.kernels.cross_map import Causes
from tsfast.kernels.parallel import bar, progress, run, threads

if TYPE_CHECKING:
    import pandas as pd

_AUTO_DIMS = range(2, 9)
_TASKS = 32  # for an executor: enough to keep it busy, and few enough copies of the table
_LABEL = "cross mapping"


@dataclass(frozen=True, eq=False)
class CrossMapMatrix:
    """The result of `cross_map_matrix`.

    Attributes
    ----------
    skill : array of shape (n_series, n_series)
        The skill by cause and effect. It is NaN where either is constant or too short.
    dims : array of int
        The length of each effect's windows.
    names : list
        The names of the columns.
    """

    skill: Floats
    dims: Ints
    names: list[Any]

    def to_frame(self) -> "pd.DataFrame":
        """Return a table with a row for each cause, and a column for each effect."""
        import pandas as pd

        return pd.DataFrame(
            self.skill, pd.Index(self.names, name="cause"), pd.Index(self.names, name="effect")
        )

    def plot(self, ax: Any = None, *, title: str = "Cross-map skill") -> Any:
        """Draw a heat map, and return the matplotlib axes."""
        return plot.heat_map(self.skill, list(map(str, self.names)), title, "effect", "cause", ax)


@dataclass(frozen=True)
class _Job:
    """A table and its settings, which can be sent to a worker. `columns` is by series and time."""

    columns: Floats
    dim: int | None
    delay: int
    exclude: int

    @cached_property
    def _causes(self) -> Causes:
        return Causes.of(self.columns)

    @cached_property
    def _with_gaps(self) -> Ints:
        return np.flatnonzero([np.isnan(column).any() for column in self.columns])

    @cached_property
    def _constant(self) -> Ints:
        return np.flatnonzero([not varies(column) for column in self.columns])

    def _best_dim(self, effect: Floats) -> int:
        """Return the dim with which the effect best foretells its own next value."""
        itself = Causes.of(effect[None])
        has_next = known_before(effect, -1)
        skills = {}
        for dim in _AUTO_DIMS:
            embedding = Embedding.of(effect, dim, self.delay, self.exclude, has_next)
            if embedding.usable:
                skills[dim] = round(embedding.skills(itself, -1)[0], 9)
        return max(skills, key=skills.__getitem__, default=_AUTO_DIMS[0])

    def effect(self, number: int) -> tuple[Floats, int]:
        """Return the skill of every cause for the effect in one column, and the effect's dim."""
        effect = unit_scaled(self.columns[number])
        dim = self.dim or self._best_dim(effect)
        embedding = Embedding.of(effect, dim, self.delay, self.exclude)
        if number in self._constant or not embedding.usable:
            return np.full(len(self.columns), np.nan), dim
        skills = embedding.skills(self._causes)
        for cause in self._with_gaps:  # each has windows of its own, and so needs its own search
            known = known_before(self.columns[cause], 0)
            windows = Embedding.of(effect, dim, self.delay, self.exclude, known)
            skills[cause] = np.nan
            if windows.usable:
                skills[cause] = windows.skills(Causes.of(self.columns[cause, None]))[0]
        skills[self._constant] = np.nan
        return skills, dim

    def effects(self, numbers: Ints) -> list[tuple[Floats, int]]:
        """Return `effect` of several columns. It takes one thread, as a task of an executor."""
        with threads(1):
            return [self.effect(number) for number in numbers]


def _named_columns(table: Any) -> tuple[Floats, list[Any]]:
    """Return a table's values by series and time, with NaN at absent times, and their names."""
    import pandas as pd

    if isinstance(table, Mapping):
        table = pd.DataFrame(table)
    names = list(getattr(table, "column_names", None) or getattr(table, "columns", []))
    values = check.as_table("table", table)
    if values.shape[1] < 2:
        raise ValueError("table needs a column for each of at least two series")
    columns = values.T
    if isinstance(table, pd.DataFrame) and not table.index.equals(pd.RangeIndex(len(table))):
        columns = as_series(pd.Series(0.0, table.index), values).x
    return columns, names or list(range(len(columns)))


def cross_map_matrix(
    table: Any, *, dim: int | str = AUTO, delay: int = 1, exclude: int = 0, executor: Any = None
) -> CrossMapMatrix:
    """Measure the skill of `cross_map` at lag 0 for every pair of columns, with no p-value.

    Parameters
    ----------
    table : frame, 2-D array or dict
        A column for each series. NaN is a gap, and so is a time that a pandas index leaves out.
    dim : int
        The length of a window. "auto" takes for each effect the one of 2 to 8 that best foretells
        its own next value.
    delay, exclude : int
        As in `cross_map`.
    executor : concurrent.futures.Executor, optional
        Shares out the effects, as Dask's `client.get_executor()` does over a cluster.

    Returns
    -------
    CrossMapMatrix
        The `skill` by cause and effect.

    Examples
    --------
    >>> import numpy as np, tsfast
    >>> rain = np.random.default_rng(0).random(300)
    >>> result = tsfast.cross_map_matrix({"rain": rain, "flow": rain**2}, dim=1)
    >>> round(float(result.to_frame().loc["rain", "flow"]), 2)
    1.0
    """
    columns, names = _named_columns(table)
    job = _Job(
        columns,
        None if is_auto(dim) else check.whole("dim", dim),
        check.whole("delay", delay),
        check.whole("exclude", exclude, 0),
    )
    count, length = columns.shape
    shortest = Embedding.of(np.zeros(length), job.dim or _AUTO_DIMS[0], job.delay, job.exclude)
    if not shortest.usable:
        raise ValueError(
            f"these settings need {shortest.needed} windows, but the table has {len(shortest.rows)}"
        )
    check.require_memory(4 * len(shortest.rows) * shortest.dim, f"dim={shortest.dim:,}")
    check.require_memory(count**2 + columns.size, f"the pairs of {count:,} series")
    skill = np.empty((count, count))
    dims = np.empty(count, dtype=np.int64)

    def work(part: slice, _: object) -> None:
        for number in range(part.start, part.stop):
            skill[:, number], dims[number] = job.effect(number)

    if executor is None:
        search_seconds = 1e-6 if job.dim else 8e-6  # for each row of an effect
        with progress(_LABEL):
            run(work, count, length * (search_seconds + 2e-9 * count))
    else:
        _on_executor(executor, job, skill, dims)
    if lacking := [str(names[number]) for number in np.flatnonzero(np.isnan(np.diag(skill)))]:
        notify(f"{', '.join(lacking[:6])}: constant, or with too few windows, so the skill is NaN")
    return CrossMapMatrix(skill, dims, names)


def _on_executor(executor: Any, job: _Job, skill: Floats, dims: Ints) -> None:
    """Fill `skill` and `dims` by tasks of an executor. Any that remain on failure are cancelled."""
    if not hasattr(executor, "submit"):
        raise TypeError(f"executor must be one of concurrent.futures, not {executor!r:.60}")
    parts = np.array_split(np.arange(len(dims)), min(_TASKS, len(dims)))
    waiting = {executor.submit(job.effects, part): part for part in parts}
    try:
        with bar(_LABEL, len(parts)) as show:
            for done in as_completed(list(waiting)):
                for number, result in zip(waiting.pop(done), done.result(), strict=True):
                    skill[:, number], dims[number] = result
                show(len(parts) - len(waiting))
    finally:
        for task in waiting:
            task.cancel()
