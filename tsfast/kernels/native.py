"""Loads the compiled core and picks its instruction set."""

import os
from typing import Any

from tsfast.base.version import __version__

try:
    import tsfast._core as core
except ImportError as error:
    raise ImportError(
        "tsfast's compiled core (tsfast._core) is missing or cannot be loaded. Install a wheel, or "
        "build it with `pip install .` in a clone (`pip install -e .` to import from the clone)."
    ) from error

__all__ = ["core", "describe"]


def _choose_simd() -> None:
    """Use the instruction set that TSFAST_SIMD names, or else the fastest."""
    available = core.simd_available()
    wanted = os.environ.get("TSFAST_SIMD") or available[-1]
    if wanted not in available:
        raise ValueError(
            f"TSFAST_SIMD={wanted} cannot run on this machine; use one of {', '.join(available)}"
        )
    core.use_simd(wanted)


def describe() -> dict[str, Any]:
    """Return the version, the instruction set in use, and those available."""
    return {"version": __version__, "simd": core.simd(), "simd_available": core.simd_available()}


_choose_simd()
