"""Holds a pandas offset, such as third Fridays or working days, in a form that can be saved."""

import datetime
import importlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsfast._records import record
from tsfast.base.checks import Ints


@record("offset")
@dataclass(frozen=True)
class Offset:
    """A pandas offset, by its class's name, its multiple `n`, and its keywords as JSON values."""

    name: str
    n: int
    settings: dict[str, Any]

    @staticmethod
    def of(offset: Any) -> "Offset":
        """Describe a pandas offset."""
        settings = {name: value for name, value in offset.kwds.items() if name != "calendar"}
        if (business_days := offset.kwds.get("calendar")) is not None:
            settings["weekmask"] = "".join(
                str(int(is_workday)) for is_workday in business_days.weekmask
            )
            settings["holidays"] = business_days.holidays.astype(str).tolist()
        for name in {"start", "end"} & set(settings):
            settings[name] = [time.strftime("%H:%M") for time in settings[name]]
        if "offset" in settings:
            settings["offset"] = settings["offset"].total_seconds()
        if hasattr(weekday := settings.get("weekday"), "n"):  # one of dateutil's, such as FR(3)
            settings["weekday"] = [weekday.weekday, weekday.n]  # type: ignore[union-attr]
        return Offset(type(offset).__name__, int(offset.n), settings)

    def _native(self) -> Any:
        """Rebuild the pandas offset."""
        import pandas as pd

        settings = dict(self.settings)
        if "offset" in settings:
            settings["offset"] = datetime.timedelta(seconds=settings["offset"])
        if isinstance(settings.get("weekday"), list):
            weekday = importlib.import_module("dateutil.relativedelta").weekday  # pandas needs it
            settings["weekday"] = weekday(*settings["weekday"])
        return getattr(pd.offsets, self.name)(n=self.n, **settings)

    def times(
        self, first: int, unit: str, *, count: int | None = None, last: int | None = None
    ) -> Ints:
        """Return wall times that begin with `first`: `count` of them, or enough to reach `last`."""
        import pandas as pd

        step = self._native()
        ticks = [first]
        moment = pd.Timestamp(np.int64(first).astype(f"datetime64[{unit}]"))

        def needs_more() -> bool:
            return ticks[-1] < (last or 0) if count is None else len(ticks) < count

        try:
            # Steps such as "a month and three days" can only be taken one at a time.
            while needs_more():
                moment += step
                ticks.append(int(moment.as_unit(unit).asm8.view(np.int64)))
        except (OverflowError, ValueError, NotImplementedError) as error:
            raise ValueError(
                f"the times cannot go on that far by {step.freqstr}; ask for fewer steps"
            ) from error
        return np.array(ticks, dtype=np.int64)
