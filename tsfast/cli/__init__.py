"""Private: the tsfast command. Results go to standard output, and all else to standard error."""

import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from tsfast._checks import Notice
from tsfast.cli.arguments import parser
from tsfast.cli.output import tell
from tsfast.kernels.parallel import progress

BAD_INPUT, INTERRUPTED = 2, 130


def _show_notices() -> None:
    """Each once: reading and forecasting may well notice the same thing."""
    shown = set()

    def show(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if issubclass(category, Notice) and str(message) not in shown:
            shown.add(str(message))
            tell(f"notice: {message}")

    warnings.simplefilter("always", Notice)
    warnings.showwarning = show


def main(argv: Sequence[str] | None = None) -> int:
    options = parser().parse_args(argv)
    try:
        with warnings.catch_warnings(), progress(options.command):
            _show_notices()
            options.run(options)
            sys.stdout.flush()
    except BrokenPipeError:
        # The reader has all that it wants. Python would complain again as it closes the stream.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        tell(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
        return BAD_INPUT
    except (ValueError, TypeError, ImportError, MemoryError) as error:
        tell(f"error: {error or 'out of memory; ask for less at a time'}")
        return BAD_INPUT
    except KeyboardInterrupt:
        tell("interrupted")
        return INTERRUPTED
    return 0
