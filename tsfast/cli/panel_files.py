"""Joins a fitted panel to the command's files, which give its rows and take its answers."""

from argparse import Namespace
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tsfast.cli.output import tell
from tsfast.data.frame_style import IdType
from tsfast.data.frames import Names
from tsfast.data.ids import SeriesIds
from tsfast.data.notices import counted
from tsfast.files.later import Roles
from tsfast.files.read import OWN_COLUMNS
from tsfast.panels.fitted_panel import FittedPanel
from tsfast.panels.panel_fit import PanelFit
from tsfast.storage.files import load
from tsfast.storage.locking import locked
from tsfast.storage.saved import fitted_of, with_fit

if TYPE_CHECKING:
    import pandas as pd


def lock_on(path: str) -> AbstractContextManager[None]:
    """Return the lock that keeps two commands from changing one saved panel at once."""
    if not Path(path).is_file():
        return nullcontext()
    return locked(path, lambda: tell(f"waiting for another command that is changing {path}"))


def with_joined_ids(frame: "pd.DataFrame", names: Names) -> "pd.DataFrame":
    """Return an answer as the command shows it: `unique_id`, `ds`, `y`, and totals last."""
    columns = [frame[name].astype(object) for name in names.ids]
    values = [column.where(column.notna(), None).tolist() for column in columns]
    ids, series = SeriesIds(names.ids, values, names.target).distinct()
    shown = frame.drop(columns=names.ids).rename(columns={names.time: "ds", names.target: "y"})
    texts = np.array(ids.texts, dtype=object)
    shown.insert(0, OWN_COLUMNS[0], texts[series] if names.ids else texts[0])
    if len(names.ids) < 2:
        return shown
    is_total = np.array([None in parts for parts in zip(*ids.values, strict=True)], dtype=bool)
    places = np.argsort(np.lexsort((texts.astype(str), is_total)))
    return shown.iloc[np.argsort(places[series], kind="stable")].reset_index(drop=True)


@dataclass(frozen=True)
class SavedPanel:
    """A panel from a file, which the command or a program may have saved."""

    path: str
    panel: FittedPanel

    @staticmethod
    def opened(path: str) -> "SavedPanel":
        """Open a file, and say what it holds."""
        if not isinstance(panel := load(path), FittedPanel):
            raise ValueError(
                f"{path} holds a single model; the command opens panels, as --save and "
                "fit_panel make them"
            )
        saved = SavedPanel(path, panel)
        tell(f"opened {path}: {saved.described}")
        return saved

    @property
    def fit(self) -> PanelFit:
        """All that the panel holds now."""
        return fitted_of(self.panel)

    @property
    def described(self) -> str:
        """The model, the numbers of series and of rows, and the last time."""
        rows = self.fit.series.rows
        return (
            f"{self.fit.job.model!r} for {len(rows.ids):,} series, with "
            f"{counted(len(rows.numbers), 'row')} up to {rows.clock.name(rows.last_ticks.max())}"
        )

    @cached_property
    def roles(self) -> Roles:
        """How its files are read. If a program fitted it, they have the columns of its frame."""
        if self.fit.file_roles is not None:
            return Roles(**self.fit.file_roles)
        job = self.fit.job
        names = job.names
        settings = {"column": str(names.target), "time": str(names.time)}
        return Roles(
            settings | {"id": list(map(str, names.ids)) or None},
            {name: str(name) for name in names.ids} or {OWN_COLUMNS[0]: None},
            [str(names.time)],
            {name: str(name) for name in job.x_names},
            list(self.fit.series.rows.categories),
        )

    def in_pandas(self) -> FittedPanel:
        """Return the panel as one that answers in pandas frames."""
        style = self.fit.style
        id_types = [IdType("object")] * len(style.id_types)
        style = replace(style, library="pandas", is_lazy=False, id_types=id_types)
        return with_fit(self.panel, replace(self.fit, style=style))

    def as_its_own(self, frame: "pd.DataFrame") -> "pd.DataFrame":
        """Return rows from a file with the panel's names of columns, and its types of id."""
        names = self.fit.job.names
        ids = self.fit.series.rows.ids
        if not names.ids:
            frame = frame.drop(columns=OWN_COLUMNS[0], errors="ignore")
        for name, known in zip(ids.names, ids.values, strict=True):
            if name in frame and not isinstance(known[0], str):
                by_text = {text: _like(text, known[0]) for text in frame[name].unique()}
                by_text |= {str(value): value for value in known}
                frame = frame.assign(**{name: frame[name].astype(object).map(by_text)})
        return frame.rename(columns={"ds": names.time, "y": names.target})

    def last_times(self) -> "pd.DataFrame":
        """Return each series' id columns and its last time, as `ds`."""
        summary = self.in_pandas().summary()
        return summary[[*self.fit.job.names.ids, "last_time"]].rename(columns={"last_time": "ds"})


def _like(text: str, example: Any) -> Any:
    """Return a new id as a number, if the known ones are numbers."""
    if isinstance(example, int | float):
        with suppress(ValueError):
            return type(example)(text)
    return text


def following_on(rows: "pd.DataFrame", last_times: "pd.DataFrame") -> "pd.DataFrame":
    """Give rows with no times the numbers that follow their series, from 0 for a new one.

    Rows that lack some id columns serve every series that agrees in the others.
    """
    ids = [name for name in last_times if name != "ds"]
    rows = rows.drop(columns="ds", errors="ignore")
    if shared := [name for name in ids if name in rows]:
        rows = rows.merge(last_times, how="left" if shared == ids else "inner", on=shared)
    else:
        rows = last_times.merge(rows, how="cross")
    steps = rows.groupby(ids).cumcount() if ids else np.arange(len(rows))
    return rows.assign(ds=(rows["ds"].fillna(-1) + 1 + steps).astype(np.int64))


def refuse_flags_of_a_fit(options: Namespace, path: str) -> None:
    """Raise for a flag that would change how a panel is fitted, since a saved one already is."""
    for flag in ("model", "set", "totals", "on_error"):
        if getattr(options, flag, None):
            raise ValueError(
                f"--{flag.replace('_', '-')} was settled when {path} was saved; "
                "forecast the data again with --save to change it"
            )
