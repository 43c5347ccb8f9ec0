"""Appends to an array without copying it each time."""

import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray


class Room:
    """Keeps spare places behind the latest array of each name. Only that array may grow into them,
    so no array that was handed out ever changes."""

    def __init__(self) -> None:
        self._latest: dict[str, tuple[NDArray[Any], NDArray[Any]]] = {}
        self._lock = threading.Lock()

    def joined(self, name: str, old: NDArray[Any], new: NDArray[Any]) -> NDArray[Any]:
        """Along the last axis."""
        known, total = old.shape[-1], old.shape[-1] + new.shape[-1]
        with self._lock:
            latest, space = self._latest.get(name, (None, old))
            if latest is not old or total > space.shape[-1]:
                space = np.empty((*old.shape[:-1], total + total // 8 + 16), old.dtype)
                space[..., :known] = old
            space[..., known:total] = new
            self._latest[name] = (found := space[..., :total]), space
        return found
