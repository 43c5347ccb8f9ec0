"""Maps a caller's units to the numbers that a model works on, and back."""

from dataclasses import dataclass

import numpy as np

from tsfast._records import record
from tsfast.base.checks import Floats
from tsfast.data.values import spread_of

TRANSFORMS = (None, "log", "sqrt")
_LARGEST = 1e100  # sums of squares of such values are still finite
_SPLITTER = 2.0**14 + 1  # drops 14 of a float's 53 bits
_SMALLEST_FLOAT = 5e-324
_LARGEST_UNIT = 1e308  # just short of overflow
# Unless the highest value is over this many times the lowest, a log or a root is nearly a line.
_NARROW_RATIO = 1.2
# A step below this share of the spread is an accident of continuous data, not their resolution.
_FINEST_STEP = 1e-4


def _drop_last_bits(values: Floats) -> Floats:
    """Round to 39 bits (Veltkamp). Values that tie in one unit then tie in any other."""
    magnified = values * _SPLITTER
    return magnified - (magnified - values)


@record("domain")
@dataclass(frozen=True)
class Domain:
    """The values of y that a `setting` can take: positive ones, or else any but negative ones."""

    positive: bool
    setting: str
    cure: str

    def refuse_others(self, y: Floats, first_row: int) -> None:
        """Raise for the first value outside the domain. Rows are numbered from `first_row`."""
        is_outside = y <= 0 if self.positive else y < 0
        if is_outside.any():
            row = int(is_outside.argmax())
            raise ValueError(
                f"{self.setting} needs {'positive' if self.positive else 'no negative'} values, "
                f"but y is {y[row]:g} at row {first_row + row}; use {self.cure}"
            )


def domain_of(transform: str | None) -> Domain | None:
    """Return the domain of a transform that the caller asked for by name.

    "auto" has none: a transform that the model chose has to take any later values.
    """
    if transform not in ("log", "sqrt"):
        return None
    return Domain(transform == "log", f"transform={transform!r}", "transform='auto' or None")


def suited_transforms(y: Floats) -> list[str | None]:
    """Return the transforms that the values allow, or just None if their range is narrow."""
    low = np.nanmin(y)
    high = np.nanmax(y)
    if low < 0 or high / _NARROW_RATIO <= low:
        return [None]
    return [None, "sqrt", "log"] if low > 0 else [None, "sqrt"]


@record("scale")
@dataclass(frozen=True)
class Scale:
    """A transform, then a shift and a change of unit: z = (transform(y) - centre) / unit.

    Logs and roots are continued below their domain, so that a later zero or negative value is still
    usable: logs are mirrored about `floor`, and roots about zero. The default scale, which is not
    `rounded`, leaves values as they are.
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
        """Fit a scale that centres on a middle value, and divides by the data's step if any.

        Whole numbers then stay whole in any unit, so ties between distances stay ties. Without
        `stepped`, the unit is always the spread.
        """
        seen = y[~np.isnan(y)]
        if not len(seen):
            return Scale()
        floor = max(float(seen.min()) / 4, _SMALLEST_FLOAT) if transform == "log" else 1.0
        transformed = Scale(transform, floor).apply_transform(seen)
        middle = len(transformed) // 2
        centre = float(np.partition(transformed, middle)[middle]) if centred else 0.0
        # Halves keep every difference finite.
        half_distances = np.abs(transformed / 2 - centre / 2)
        half_spread = spread_of(half_distances)
        half_step = float(half_distances[half_distances > 0].min()) if half_spread else 0.0
        has_step = stepped and half_step >= _FINEST_STEP * half_spread
        unit = min(2 * (half_step if has_step else half_spread), _LARGEST_UNIT)
        if not unit:  # a constant series
            unit = 1.0 if transform == "log" or not centre else abs(centre)
        return Scale(transform, floor, centre, unit, rounded=True)

    def apply_transform(self, y: Floats) -> Floats:
        """Take logs or roots, if the scale has a transform, with no shift or change of unit."""
        if self.transform == "sqrt":
            return np.copysign(np.sqrt(np.abs(y)), y)
        if self.transform == "log":
            is_below_floor = y < self.floor
            logs = np.log(np.where(is_below_floor, 2 * self.floor - y, y))
            return np.where(is_below_floor, 2 * np.log(self.floor) - logs, logs)
        return y

    def forward(self, y: Floats) -> Floats:
        """Convert values from the caller's units to the model's."""
        if not self.rounded:
            return y
        with np.errstate(over="ignore"):
            standard = (self.apply_transform(y) - self.centre) / self.unit
        return _drop_last_bits(standard.clip(-_LARGEST, _LARGEST))

    def undo_transform(self, values: Floats) -> Floats:
        """Invert `apply_transform`, and keep the results finite."""
        largest = np.finfo(np.float64).max
        with np.errstate(over="ignore"):
            if self.transform == "sqrt":
                values = values * np.abs(values)
            elif self.transform == "log":
                log_floor = np.log(self.floor)
                mirrored = 2 * self.floor - np.exp(2 * log_floor - values)
                values = np.where(values < log_floor, mirrored, np.exp(values))
        return values.clip(-largest, largest)

    def back(self, z: Floats) -> Floats:
        """Convert values from the model's units to the caller's."""
        with np.errstate(over="ignore"):
            return self.undo_transform(z * self.unit + self.centre)


@record("column-scales")
@dataclass(frozen=True)
class ColumnScales:
    """A centre and a unit for each explanatory column, which bring it to the spread of y.

    A column that was constant in training has an infinite unit, and is zero from then on.
    """

    centres: Floats
    units: Floats

    @staticmethod
    def of(x: Floats, z: Floats) -> "ColumnScales":
        """Fit scales to `x`, of shape (n_columns, n_rows), given the scaled series `z`."""
        target_spread = (spread_of(z - np.nanmean(z)) or 1.0) if len(x) else 1.0
        centres = np.zeros(len(x))
        units = np.full(len(x), np.inf)
        for column, values in enumerate(x):
            seen = values[~np.isnan(values)]
            if len(seen) and seen.min() < seen.max():
                centres[column] = np.sum(seen / len(seen))
                units[column] = spread_of(seen - centres[column]) / target_spread
        return ColumnScales(centres, units)

    def forward(self, x: Floats) -> Floats:
        """Convert columns, of shape (n_columns, n_rows), to the model's units."""
        if not len(x):
            return x
        with np.errstate(over="ignore", invalid="ignore"):
            scaled = (x - self.centres[:, None]) / self.units[:, None]
        scaled[np.isinf(self.units)] = 0
        return _drop_last_bits(np.clip(scaled, -_LARGEST, _LARGEST))
