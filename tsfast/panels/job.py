"""What is to be forecast of a long frame, and the forecasts of all its series."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np

from tsfast._protocol import method_of, needs_of
from tsfast.base import checks as check
from tsfast.base.checks import Flags, Floats, Ints, quoted
from tsfast.data.column_checks import check_later_columns, check_training_columns
from tsfast.data.inputs import future_x
from tsfast.data.notices import holding_notices, notify, notify_by_series
from tsfast.distributions.table import ForecastTable, Request
from tsfast.engine.fitted import Fitted
from tsfast.engine.outlook import Outlook
from tsfast.kernels.parallel import run
from tsfast.models.auto.model import Auto
from tsfast.models.base import Model, require_model

if TYPE_CHECKING:
    from tsfast.data.frames import LongTable, Names
    from tsfast.data.long_series import Future, LongSeries

Failures = dict[int, str]

_SECONDS_A_SERIES = 0.01
_VALUES_A_BATCH = 40_000  # enough to outweigh Python, and few enough to share among threads


@dataclass(frozen=True)
class Job:
    model: Model
    request: Request
    names: "Names"
    x_names: list[str]
    skip: bool

    @staticmethod
    def checked(
        data: Any,
        model: Any,
        request: Request,
        columns: Sequence[str],
        on_error: str,
        reserved: Sequence[str] = (),
    ) -> "Job":
        """`columns` names the id, the time and the target."""
        from tsfast.data.frames import Names, column_names, require_columns

        for name, column in zip(("id_col", "time_col", "target_col"), columns, strict=True):
            if isinstance(column, list | tuple | set):
                raise TypeError(f"{name} must name one column, not {column!r:.60}")
        model, names = Auto() if model is None else require_model(model), Names(*columns)
        check.one_of("on_error", on_error, ("raise", "skip"))
        cures = {
            names.time: "; name the times with time_col",
            names.target: "; name the values with target_col",
        }
        require_columns(
            "data",
            column_names("data", data),
            cures | ({} if names.id == "unique_id" else {names.id: ""}),
        )
        needs, extra = needs_of(model), [n for n in column_names("data", data) if n not in columns]
        request = replace(request, chance=needs.gives_chance)
        job = Job(model, request, names, extra if needs.x_is_past else [], on_error == "skip")
        shown = {names.id, names.time, *([names.target] if reserved else [])}
        if len(set(columns)) < 3 or shown & {*job.blank_columns(), *reserved}:
            others = " and ".join(map(repr, ["forecast", *reserved]))
            raise ValueError(
                f"the id, time and target columns need distinct names other than {others}"
            )
        return job

    def blank_columns(self) -> dict[str, Floats]:
        return self.request.blank(0).columns(self.request)

    def table_of(self, data: Any) -> "LongTable":
        from tsfast.data.frames import LongTable, as_frame

        table = LongTable.of(as_frame("data", data), self.names)
        if (
            self.names.id not in table.frame.columns
            and np.mean(np.unique(table.ticks, return_counts=True)[1] > 1) > 0.9
        ):
            raise ValueError(
                f"data has no column {self.names.id!r}, yet nearly every time is repeated, as if "
                "it held several series; name the column that tells them apart with id_col"
            )
        return table

    def each_series(self, members: Ints, ids: Any, work: Callable[[int], None]) -> Failures:
        """Returns why any were skipped."""
        failures = {}
        messages: dict[int, list[str]] = {member: [] for member in members.tolist()}

        def some(part: slice, _: object) -> None:
            for member in members[part].tolist():
                try:
                    with holding_notices(messages[member]):
                        work(member)
                except ValueError as error:
                    failures[member] = f"in the series {quoted(str(ids[member]))}: {error}"
                    if not self.skip:
                        cure = "; on_error='skip' (--on-error skip) forecasts the rest"
                        raise type(error)(failures[member] + cure * (len(ids) > 1)) from None

        if len(members) == 1:  # it then has all the threads to itself
            some(slice(1), None)
        else:
            run(some, len(members), _SECONDS_A_SERIES)
        if len(ids) > 1:
            notify_by_series({str(ids[member]): own for member, own in messages.items() if own})
        else:
            for message in dict.fromkeys(chain(*messages.values())):
                notify(message)
        return failures

    def pooled(self, series: "LongSeries") -> "Job":
        return replace(self, model=method_of(self.model).pool(self.model, series.panel))

    def _batched(self, series: "LongSeries") -> Flags:
        needs, panel = needs_of(self.model), series.panel
        taken = panel.counted(~np.isnan(panel.y)) >= needs.least
        # Each series has indicators for the categories that it has seen, so those go alone.
        if not taken.any() or series.rows.x.categories or needs.window or needs.domain:
            return np.zeros(panel.count, dtype=bool)
        if not needs.takes_x and len(panel.x):
            return np.zeros(panel.count, dtype=bool)
        taken &= panel.counted(np.abs(panel.y) > check.LARGEST_VALUE) == 0
        return taken if needs.seasons == [1] else taken & series.in_step(self.request.h)

    def forecasts(
        self, series: "LongSeries", members: Ints, coming: "Future | None" = None
    ) -> tuple[ForecastTable, Failures]:
        """With a row for every series, of which those of the ascending `members` are filled."""
        request, ids, panel = self.request, series.rows.ids, series.panel
        if needs_of(self.model).pools and len(ids) > 1 and len(panel.y):
            return self.pooled(series).forecasts(series, members, coming)
        table = request.blank(len(ids))
        is_batched = self._batched(series)
        coming_x = np.empty((len(panel.x), len(ids), request.h))

        def coming_rows(member: int) -> Any:
            return coming and coming.rows(ids[member], series.future_ticks[member])

        def alone(member: int) -> None:
            fitted = Fitted.of(self.model, series.series(member))
            table.write(
                [member], Outlook.at_end(fitted, request, coming_rows(member)).table(request)
            )

        def ready_or_alone(member: int) -> None:
            if not is_batched[member]:
                alone(member)
                return
            history = series.series(member)
            coming_x[:, member] = future_x(history, coming_rows(member), request.h)
            if needs_of(self.model).takes_x:
                ranges = check_training_columns(history)
                check_later_columns(history, ranges, coming_x[:, member], "coming row")

        one_by_one = members if len(panel.x) else members[~is_batched[members]]
        failures = self.each_series(one_by_one, ids, ready_or_alone)
        is_batched[list(failures)] = False
        batched = members[is_batched[members]]
        sizes = np.cumsum(panel.lengths[batched] + request.h) // _VALUES_A_BATCH
        batches = np.split(batched, np.flatnonzero(np.diff(sizes)) + 1)

        left: list[int] = []

        def together(part: slice, _: object) -> None:
            for batch in batches[part]:
                data = panel.take(batch)
                chosen = method_of(self.model).choose_together(self.model, data)
                left.extend(np.delete(batch, chosen[0] if chosen else []).tolist())
                if chosen is None:
                    continue
                batch = batch[chosen[0]]
                data = data.take(chosen[0])
                fitted = Fitted(needs_of(self.model), data, chosen[1], 0, len(data.y))
                origins = fitted.data.offsets[1:]
                outlook = Outlook(fitted, origins, request.h, coming_x[:, batch], request.bounds)
                table.write(batch, outlook.table(request))

        if len(batches) == 1:
            together(slice(min(len(batched), 1)), None)
        else:
            run(together, len(batches), 0.05)
        failures |= self.each_series(np.array(sorted(left), dtype=np.int64), ids, alone)
        return table, failures


def notify_skipped(failures: Failures, count: int, what: str = "") -> None:
    if failures:
        notify(f"skipped {what}{len(failures):,} of {count:,} series; {failures[min(failures)]}")


def like(data: Any, answer: Any) -> Any:
    """Lazy if `data` was."""
    import narwhals as nw

    return answer.lazy() if isinstance(nw.from_native(data), nw.LazyFrame) else answer
