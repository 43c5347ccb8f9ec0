"""Appends to an array without copying it each time."""

import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray


class AppendBuffer:
    """Spare places behind the latest array of each name.

    Only that array may grow into them, so no array that was handed out ever changes.
    """

    def __init__(self) -> None:
        self._latest: dict[str, tuple[NDArray[Any], NDArray[Any]]] = {}
        self._lock = threading.Lock()

    def joined(self, name: str, old: NDArray[Any], new: NDArray[Any]) -> NDArray[Any]:
        """Return `old` followed by `new` along the last axis."""
        old_length = old.shape[-1]
        total = old_length + new.shape[-1]
        with self._lock:
            latest, buffer = self._latest.get(name, (None, old))
            if latest is not old or total > buffer.shape[-1]:
                # Growing by a share of the length keeps the mean cost of a row constant.
                buffer = np.empty((*old.shape[:-1], total + total // 8 + 16), old.dtype)
                buffer[..., :old_length] = old
            buffer[..., old_length:total] = new
            grown = buffer[..., :total]
            self._latest[name] = (grown, buffer)
        return grown
