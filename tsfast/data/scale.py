"""The map from a caller's units to the numbers that a model works on, and back."""

from dataclasses import dataclass

import numpy as np

from tsfast._records import record
from tsfast.base.checks import Floats
from tsfast.data.values import spread_of

TRANSFORMS = (None, "log", "sqrt")
_LARGEST = 1e100  # sums of squares of such values are still finite
_SPLITTER = 2.0**14 + 1


def _drop_last_bits(values: Floats) -> Floats:
    """Rounds to 39 bits (Veltkamp). Values that tie in one unit then tie in any other."""
    spread = values * _SPLITTER
    return spread - (spread - values)


@record("domain")
@dataclass(frozen=True)
class Domain:
    """The values that a given `setting` can take: positive ones, or else none that are negative."""

    positive: bool
    setting: str
    cure: str

    def refuse_others(self, y: Floats, first_row: int) -> None:
        if (bad := y <= 0 if self.positive else y < 0).any():
            row = int(bad.argmax())
            raise ValueError(
                f"{self.setting} needs {'positive' if self.positive else 'no negative'} values, "
                f"but y is {y[row]:g} at row {first_row + row}; use {self.cure}"
            )


def domain_of(transform: str | None) -> Domain | None:
    """A transform that was only chosen has to outlast any values."""
    if transform not in ("log", "sqrt"):
        return None
    return Domain(transform == "log", f"transform={transform!r}", "transform='auto' or None")


def suited_transforms(y: Floats) -> list[str | None]:
    """Those that the values allow. On a narrow range all are as good as none."""
    low, high = np.nanmin(y), np.nanmax(y)
    if low < 0 or high / 1.2 <= low:
        return [None]
    return [None, "sqrt", "log"] if low > 0 else [None, "sqrt"]


@record("scale")
@dataclass(frozen=True)
class Scale:
    """A transform, then a shift and a change of unit.

    Logs and roots are continued below their domain, so that a later zero or negative value is
    still usable: logs are mirrored about `floor`, and roots about zero.
    """

    transform: str | None = None
    floor: float = 1.0
    centre: float = 0.0
    unit: float = 1.0
    rounded: bool = False

    @staticmethod
    def of(
        y: Floats, transform: str | None = None, *, centred: bool = True, stepped: bool = True
    ) -> "Scale":
        """Centres on a middle value, and divides by the data's own step if it has one.

        Whole numbers then stay whole in any unit, so ties between distances stay ties. Without
        `stepped`, the unit is always the spread.
        """
        seen = y[~np.isnan(y)]
        if not len(seen):
            return Scale()
        floor = max(float(seen.min()) / 4, 5e-324) if transform == "log" else 1.0
        transformed = Scale(transform, floor).apply_transform(seen)
        centre = (
            float(np.partition(transformed, len(transformed) // 2)[len(transformed) // 2])
            if centred
            else 0.0
        )
        sizes = np.abs(transformed / 2 - centre / 2)
        spread = spread_of(sizes)
        step = float(sizes[sizes > 0].min()) if spread else 0.0
        half = step if stepped and step >= 1e-4 * spread else spread
        unit = min(2 * half, 1e308) or (1.0 if transform == "log" else abs(centre)) or 1.0
        return Scale(transform, floor, centre, unit, rounded=True)

    def apply_transform(self, y: Floats) -> Floats:
        if self.transform == "sqrt":
            return np.copysign(np.sqrt(np.abs(y)), y)
        if self.transform == "log":
            low = y < self.floor
            logs = np.log(np.where(low, 2 * self.floor - y, y))
            return np.where(low, 2 * np.log(self.floor) - logs, logs)
        return y

    def forward(self, y: Floats) -> Floats:
        if not self.rounded:
            return y
        with np.errstate(over="ignore"):
            standard = (self.apply_transform(y) - self.centre) / self.unit
        return _drop_last_bits(standard.clip(-_LARGEST, _LARGEST))

    def undo_transform(self, values: Floats) -> Floats:
        largest = np.finfo(np.float64).max
        with np.errstate(over="ignore"):
            if self.transform == "sqrt":
                values = values * np.abs(values)
            elif self.transform == "log":
                edge = np.log(self.floor)
                mirrored = 2 * self.floor - np.exp(2 * edge - values)
                values = np.where(values < edge, mirrored, np.exp(values))
        return values.clip(-largest, largest)

    def back(self, z: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return self.undo_transform(z * self.unit + self.centre)


@record("column-scales")
@dataclass(frozen=True)
class ColumnScales:
    """Brings each explanatory series to the spread of y. A constant one becomes zero for good."""

    centres: Floats
    units: Floats

    @staticmethod
    def of(x: Floats, z: Floats) -> "ColumnScales":
        target = (spread_of(z - np.nanmean(z)) or 1.0) if len(x) else 1.0
        centres, units = np.zeros(len(x)), np.full(len(x), np.inf)
        for column, values in enumerate(x):
            seen = values[~np.isnan(values)]
            if len(seen) and seen.min() < seen.max():
                centres[column] = np.sum(seen / len(seen))
                units[column] = spread_of(seen - centres[column]) / target
        return ColumnScales(centres, units)

    def forward(self, x: Floats) -> Floats:
        if not len(x):
            return x
        with np.errstate(over="ignore", invalid="ignore"):
            scaled = (x - self.centres[:, None]) / self.units[:, None]
        scaled[np.isinf(self.units)] = 0
        return _drop_last_bits(np.clip(scaled, -_LARGEST, _LARGEST))
