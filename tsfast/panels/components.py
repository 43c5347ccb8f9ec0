"""Joins the components of a panel's batches into columns that serve all of its series."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.methods.components.names import OTHER, Parts, in_order, with_other


def joined_parts(pieces: list[tuple[Ints, Parts]], shape: tuple[int, ...]) -> Parts:
    """Write each piece's parts at its places on the first axis of arrays of this shape.

    A part that a piece lacks is 0 there. `other` is left out, to be worked out from the whole.
    """
    # The pieces come from threads in any order, which must not decide the order of the columns.
    ordered = sorted(pieces, key=lambda piece: int(piece[0][0]))
    names = in_order(name for _, parts in ordered for name in parts if name != OTHER)
    joined = {name: np.zeros(shape) for name in names}
    for places, parts in ordered:
        for name in parts.keys() & joined.keys():
            joined[name][places] = parts[name]
    return joined


def component_columns(parts: Parts, total: Floats, taken: Sequence[Any]) -> Parts:
    """Return the parts of a total, and `other`, as flat columns to stand beside those `taken`."""
    columns = {name: values.ravel() for name, values in with_other(parts, total).items()}
    for name in taken:
        if name in columns:
            raise ValueError(f"the column {name!r} has the name of a component; rename it")
    return columns
