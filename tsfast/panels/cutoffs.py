"""Chooses the past times from which a panel's series are forecast in a backtest."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tsfast.base.checks import Ints
from tsfast.data.long_series import LongSeries
from tsfast.data.rows import Rows
from tsfast.distributions.table import Request
from tsfast.panels.job import Job
from tsfast.panels.report import Report

NEVER = np.iinfo(np.int64).min


@dataclass(frozen=True)
class Plan:
    """The last `windows` origins of each series, or without them all from `start`.

    They lie `step` apart. There is a fresh fit at every `refit`-th, or with 0 at the first alone.
    """

    request: Request
    windows: int | None
    step: int
    refit: int
    start: Any = None


@dataclass(frozen=True)
class Stage:
    """Cutoffs that all series share, and the job that has pooled them all up to the first."""

    limits: Ints
    job: Job


def own_limits(whole: LongSeries, plan: Plan, members: Ints, report: Report) -> tuple[Ints, Ints]:
    """Count back from each member's own end, and return each window's series and last time.

    A series that is too short for all its windows is reported, and keeps those that it can have.
    """
    panel = whole.panel
    h = plan.request.h
    windows = plan.windows or 0
    needed = h + plan.step * (windows - 1) + 1
    lengths = panel.lengths[members]
    for member in members[lengths < needed, None]:
        too_short = ValueError(
            f"{windows} windows of {h} steps, {plan.step} apart, need at least {needed} values, "
            f"but it has {panel.lengths[member[0]]}; use fewer windows or a shorter horizon"
        )
        report.fail(member, whole.failures.get(int(member[0]), too_short))
    possible = min(windows, int(lengths.max()) // plan.step + 1)
    plan.request.require_memory(
        possible * panel.count, f"in {possible:,} windows of {panel.count:,} series"
    )
    origins = lengths[:, None] - h - plan.step * np.arange(possible)[::-1]
    members = members[np.nonzero(origins > 0)[0]]
    return members, whole.ticks[panel.offsets[members] + origins[origins > 0] - 1]


def shared_limits(job: Job, whole: LongSeries, plan: Plan) -> Ints:
    """Return the cutoffs of the series that ends last, or of the longest that does."""
    lengths = whole.panel.lengths
    last_ticks = np.where(lengths, whole.rows.last_ticks, NEVER)
    with Report(whole.rows.ids, job.raises) as report:
        return own_limits(whole, plan, np.lexsort((lengths, last_ticks))[-1:], report)[1]


def pooled_stages(job: Job, rows: Rows, plan: Plan) -> list[Stage]:
    """Pool the series afresh at each shared cutoff at which there is a fresh fit."""
    limits = shared_limits(job, LongSeries(rows), plan)
    size = plan.refit or len(limits) + 1
    stages = []
    for first in range(0, len(limits), size):
        known = LongSeries(rows.where(rows.ticks <= limits[first]))
        stages.append(Stage(limits[first : first + size], job.pooled_on(known.panel)))
    return stages


def last_given(rows: Rows, members: Ints, limits: Ints) -> tuple[Ints, Ints]:
    """Move each cutoff that falls on an absent time back to the last one that was given."""
    ends, firsts = np.unique(rows.ends_at(members, limits), return_index=True)
    return members[firsts], rows.ticks[ends - 1]
