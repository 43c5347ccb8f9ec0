"""Fits the series of a panel in batches. Those that a model cannot take together go alone."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from tsfast._protocol import Settings, method_of, needs_of
from tsfast._records import record
from tsfast.base import checks as check
from tsfast.base.by_series import shared_key, stack
from tsfast.base.checks import Flags, Ints
from tsfast.compose.prepared import remembering_steps
from tsfast.data.panel import Panel, indicator_name, places_by_value
from tsfast.engine.fitted import Fitted
from tsfast.methods.seasons import calendar_is_followed
from tsfast.panels.report import Report, in_threads

# Enough to outweigh Python, and few enough to share among threads.
VALUES_A_BATCH = 60_000
# A series' forecast costs about as much as so many more values would.
_VALUES_A_FORECAST = 20
SECONDS_A_BATCH = 0.05
_SECONDS_A_SERIES = 0.01


@record("batch")
@dataclass(frozen=True)
class Batch:
    """The fit of some `members` of a panel. One that `is_by_series` can be split and joined."""

    members: Ints
    fitted: Fitted
    is_by_series: bool

    def only(self, places: Ints) -> "Batch":
        """Return the batch of the members at these ascending places."""
        return Batch(self.members[places], self.fitted.only(places), self.is_by_series)

    def settled(self) -> "Batch":
        """Return it ready to be kept, which for a batch means ready to be split and joined."""
        return Batch(self.members, self.fitted.settle(), True) if self.is_by_series else self


def _may_go_together(settings: Settings, data: Panel) -> Flags:
    """Flag the series that are fit for a batch. Any other gets its answer or its error alone."""
    needs = needs_of(settings)
    if not method_of(settings).has_batches or needs.window or needs.domain:
        return np.zeros(data.count, dtype=bool)
    is_unusable = (data.y > check.LARGEST_VALUE) | (data.y < -check.LARGEST_VALUE)
    is_unusable |= np.isinf(data.x).any(axis=0)
    return (data.counted(is_unusable) == 0) & (data.counted(~np.isnan(data.y)) >= needs.least)


def _category_orders(data: Panel) -> Ints:
    """Give one number to the series that show the same categories in the same order."""
    if not data.has_every_indicator:
        return np.zeros(data.count, dtype=np.int64)
    indicators = dict(zip(data.x_names or (), data.x, strict=True))
    orders = []
    for column, labels in (data.categories or {}).items():
        if labels:
            flags = (indicators[indicator_name(column, label)] > 0 for label in labels)
            first_rows = np.column_stack([data.nth(flag) for flag in flags])
            is_seen = np.sort(first_rows) < data.lengths[:, None]
            orders.append(np.where(is_seen, np.argsort(first_rows), -1))
    return np.unique(np.hstack(orders), axis=0, return_inverse=True)[1].ravel()


def _shares(settings: Settings, data: Panel, members: Ints) -> Iterator[tuple[Ints, bool]]:
    """Yield sets of series that can share a fit, and whether they follow their calendars."""
    needs = needs_of(settings)
    by_slots = np.array(
        [calendar_is_followed(needs, calendar, len(data.x)) for _, calendar in data.calendars()]
    )[data.group_numbers]
    kinds = 2 * _category_orders(data) + by_slots
    for kind, places in places_by_value(kinds[members]):
        alike = members[places]
        sizes = np.cumsum(data.lengths[alike] + _VALUES_A_FORECAST)
        count = -(-sizes[-1] // VALUES_A_BATCH)
        for _, part in places_by_value((sizes - 1) * count // sizes[-1]):
            yield alike[part], bool(kind % 2)


def fit_in_batches(
    settings: Settings, data: Panel, members: Ints, report: Report, use: Callable[[Batch], object]
) -> None:
    """Fit some ascending members of a panel, and pass each batch to `use` on its own thread."""

    def alone(member: Ints) -> None:
        batch = None
        with report.about(member):
            series = data.take(member)
            check.refuse_infinity("y", series.y)
            check.refuse_infinity("X", series.x.T)
            batch = Batch(member, Fitted.of(settings, series.with_categories_seen()), False)
        if batch is not None:
            use(batch)

    @remembering_steps()
    def together(share: tuple[Ints, bool]) -> None:
        candidates, by_slots = share
        part = data.take(candidates)
        part = part.with_categories_seen(int(part.lengths[0]))
        fit = None
        # Should the batch raise an error, each series then gives its own answer or error.
        with report.about(candidates), suppress(ValueError):
            fit = Fitted.together(settings, part, by_slots)
        if fit is not None:
            is_left[candidates[fit[0]]] = False
            use(Batch(candidates[fit[0]], fit[1], True))

    is_left = np.zeros(data.count, dtype=bool)
    is_left[members] = _may_go_together(settings, data)[members]
    # These come first, since any that is to raise an error is among them.
    in_threads(alone, list(members[~is_left[members], None]), _SECONDS_A_SERIES)
    if is_left.any():
        in_threads(
            together, list(_shares(settings, data, np.flatnonzero(is_left))), SECONDS_A_BATCH
        )
    in_threads(alone, list(np.flatnonzero(is_left)[:, None]), _SECONDS_A_SERIES)


def joined(batches: list[Batch]) -> list[Batch]:
    """Return settled batches in which the small ones that are alike have been made one."""
    kept = []
    small = defaultdict(list)
    for batch in sorted(batches, key=lambda batch: batch.members[0]):
        if batch.is_by_series and len(batch.fitted.data.y) < VALUES_A_BATCH // 2:
            small[shared_key(batch.fitted)].append(batch)
        else:
            kept.append(batch)
    for alike in small.values():
        sizes = np.cumsum([len(batch.fitted.data.y) for batch in alike])
        for _, places in places_by_value(sizes // VALUES_A_BATCH):
            members = np.concatenate([alike[place].members for place in places])
            kept.append(Batch(members, stack([alike[place].fitted for place in places]), True))
    return kept
