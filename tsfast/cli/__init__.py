"""Private: the tsfast command. Results go to standard output, and all else to standard error."""

import errno
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from tsfast.base.checks import Notice, TooLarge
from tsfast.cli.arguments import parsed
from tsfast.cli.output import tell
from tsfast.kernels.parallel import progress

BAD_INPUT = 2
INTERRUPTED = 130  # as a shell reports Ctrl-C
_NO_MEMORY = "out of memory; give a smaller file, or ask for fewer steps, levels or origins"


def _show_notices() -> None:
    """Print each notice once, since reading and forecasting may notice the same thing."""
    shown = set()

    def show(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if issubclass(category, Notice) and str(message) not in shown:
            shown.add(str(message))
            tell(f"notice: {message}")

    warnings.simplefilter("always", Notice)
    warnings.showwarning = show


def _cause(error: Exception) -> str:
    """Return what went wrong, in one line for the user."""
    # With too little memory, loading a compiled library fails in these words.
    unmapped = isinstance(error, ImportError) and "failed to map segment" in str(error)
    if isinstance(error, MemoryError) or unmapped or getattr(error, "errno", 0) == errno.ENOMEM:
        return f"out of memory: {error}" if isinstance(error, TooLarge) else _NO_MEMORY
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, or those of the process, and return its status."""
    options = parsed(sys.argv[1:] if argv is None else argv)
    try:
        with warnings.catch_warnings(), progress(options.command):
            _show_notices()
            options.run(options)
            sys.stdout.flush()
    except BrokenPipeError:
        # The reader has all that it wants. Python would complain again as it closes the stream.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (OSError, ValueError, TypeError, ImportError, MemoryError) as error:
        tell(f"error: {_cause(error)}")
        return BAD_INPUT
    except RuntimeError as error:
        if "can't start new thread" not in str(error):
            raise
        tell(f"error: {_NO_MEMORY}")
        return BAD_INPUT
    except KeyboardInterrupt:
        tell("interrupted")
        return INTERRUPTED
    return 0
