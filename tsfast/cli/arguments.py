"""Defines the command's flags, and parses their values."""

import argparse
import os
import re
from collections.abc import Callable, Sequence
from decimal import Decimal, InvalidOperation
from typing import Any, NoReturn

from tsfast.base.turn_rule import ATR, MODES
from tsfast.base.version import __version__
from tsfast.cli import backtests, causes, demo, forecasts, moves, unusual, updates
from tsfast.cli.help import epilog
from tsfast.cli.settings import MODEL_NAMES
from tsfast.data.resampling import AGGREGATES
from tsfast.panels.job import ON_ERROR


class _Parser(argparse.ArgumentParser):
    """A parser whose errors take one line, without the usage."""

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"tsfast: error: {message} (see {self.prog} --help)\n")


def _line_or_none(text: str) -> int | bool:
    """Parse a line number, or "none" as False."""
    if text.lower() == "none":
        return False
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"must be a line number or none, not {text!r}")
    return int(text)


def _origin(text: str) -> int | float:
    try:
        return int(text) if text.isdecimal() else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be a row or a fraction, not {text!r}") from None


class _Lists(argparse.Action):
    """Joins the lists that its type gives, so that 80,95 is the same as 80 95."""

    def __call__(self, _: Any, options: argparse.Namespace, values: Any, __: Any = None) -> None:
        earlier = getattr(options, self.dest) or []
        setattr(options, self.dest, earlier + [entry for entries in values for entry in entries])


def _levels(text: str) -> list[float]:
    try:
        return [float(part.strip().removesuffix("%")) for part in text.split(",") if part]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"must be percentages such as 80,95, not {text!r}"
        ) from None


def _probabilities(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",") if part]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"must be probabilities such as 0.1,0.9, not {text!r}"
        ) from None


def _bounds(text: str) -> list[float | None]:
    try:
        low, high = (
            None if part.strip().lower() in ("", "none") else float(part)
            for part in text.split(",")
        )
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"must be a pair such as 0,100 or 0,none, not {text!r}"
        ) from None
    return [low, high]


def _codes(text: str) -> list[str]:
    """Split codes at commas: -99,-999 and M,T are two, but -99,9 is one with a decimal comma."""
    text = text.removesuffix(",")
    return [text] if re.fullmatch(r"-?\d+,\d+", text) else text.split(",")


def _model_names(text: str) -> list[str]:
    for name in (names := text.lower().split(",")):
        if name not in MODEL_NAMES:
            raise argparse.ArgumentTypeError(
                f"invalid choice: {name!r} (choose from {', '.join(MODEL_NAMES)})"
            )
    return names


def _threshold(text: str) -> tuple[float, bool]:
    """Parse a turn's threshold, and return its size and whether it was given in percent."""
    try:
        size = Decimal(text.removesuffix("%"))
        return float(size / 100 if text.endswith("%") else size), text.endswith("%")
    except (InvalidOperation, ValueError):
        raise argparse.ArgumentTypeError(
            f"must be a number such as 0.05 or 5%, not {text!r}"
        ) from None


def _add_file(command: argparse.ArgumentParser) -> None:
    """Add the flags of every command that reads a file and writes a result."""
    add = command.add_argument
    add("file", metavar="FILE", help="text, JSON, Excel, Parquet or .tsf; - is standard input")
    add("--output", "-o", metavar="FILE", help="write the result as .csv, .json, .parquet or .xlsx")
    add("--plot", metavar="PICTURE", help="draw it too, as .png, .svg or .pdf")
    add("--plot-series", metavar="ID", nargs="+", action="extend", help="the series to draw")
    command.add_argument(
        "--set", metavar="KEY=VALUE", nargs="+", action="extend", default=[],
        help="settings of the model, such as seasons=24,168 or net.hidden=4",
    )  # fmt: skip
    add = command.add_argument_group("reading (each is detected unless it is given)").add_argument
    add("--column", help="the values, by name or number; a,b or all gives a series each")
    add("--time", help="the column of times, or none")
    add("--id", help="the column that names each series, or none")
    add("--encoding", help="such as utf-8, cp1252 or shift_jis")
    add("--separator", help="one character, or tab or space")
    add("--decimal", help="the decimal mark: . or ,")
    add("--dayfirst", action=argparse.BooleanOptionalAction, help="whether 01/02 is in February")
    add("--header", type=_line_or_none, help="the header's line, from 1, or none")
    add("--sheet", help="an Excel sheet, by name or number")
    add("--freq", help="a step such as daily, monthly or 15min, onto which times are moved")
    add("--agg", choices=AGGREGATES, help="how rows of one time or step combine (default mean)")
    add("--na", type=_codes, nargs="+", action=_Lists, metavar="CODE", help="means missing: -99.99")


def _add_level(command: argparse.ArgumentParser) -> None:
    command.add_argument("--level", type=_levels, nargs="+", action=_Lists, help="such as 80,95")


def _add_panel(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--bounds", type=_bounds, metavar="LOW,HIGH", help="hold forecasts within 0,100 or 0,none")
    add("--on-error", choices=ON_ERROR, help="for a series that fails (default raise)")


def _add_origins(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--start", type=_origin, default=0.5, help="the first origin, or a fraction (default 0.5)")
    add("--step", type=int, default=1, help="rows between origins (default 1)")
    add("--refit", type=int, default=0, metavar="N", help="fit afresh at every N-th origin")


def _add_demo_flags(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--plot", metavar="PICTURE", help="where to draw (default demo.png, with matplotlib)")


def _add_forecast_flags(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--horizon", type=int, metavar="N", help="steps ahead (the default suits the step)")
    add("--model", type=str.lower, choices=MODEL_NAMES, metavar="NAME", help="see below")
    _add_level(command)
    add("--future", metavar="FILE", help="explanatory columns for the times ahead")
    add(
        "--quantiles",
        type=_probabilities,
        nargs="+",
        action=_Lists,
        metavar="P",
        help="such as 0.1,0.9",
    )
    _add_panel(command)
    add("--explain", action="store_true", help="say what the model chose, and why")
    add("--totals", metavar="IDS", nargs="+", help="add totals by these id columns, or of all")
    add("--cumulative", action="store_true", help="give running totals of the steps")
    add("--components", action="store_true", help="add the trend, seasons and effects")
    add("--save", metavar="PANEL", help="keep the fitted panel, to update it later")
    _add_file(command)


def _add_update_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("panel", metavar="PANEL", help="a file that forecast --save wrote")
    _add_file(command)


def _add_backtest_flags(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--horizon", type=int, default=1, metavar="N", help="steps ahead (default 1)")
    add("--model", type=_model_names, nargs="+", action=_Lists, metavar="NAME", help="see below")
    _add_level(command)
    _add_origins(command)
    add(
        "--windows",
        type=int,
        metavar="N",
        help="only the last N origins, a horizon apart and each refitted",
    )
    command.set_defaults(start=None, step=None, refit=None)  # they depend on --windows
    _add_panel(command)
    add("--explanatory", action="store_true", help="use the other columns as X")
    _add_file(command)


def _add_anomalies_flags(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--level", type=float, default=99.9, help="of the interval (default 99.9)")
    add("--since", metavar="TIME", help="the first time to report")
    add("--explanatory", action="store_true", help="allow for the other columns")
    _add_file(command)


def _add_turns_flags(command: argparse.ArgumentParser) -> None:
    add = command.add_mutually_exclusive_group(required=True).add_argument
    add(
        "--threshold",
        type=_threshold,
        metavar="X",
        help="the move that confirms a turn: 0.05 or 5%%",
    )
    add("--profile", action="store_true", help="compare thresholds, to choose one")
    add = command.add_argument
    add("--mode", choices=(*MODES, ATR), default="relative", help="default relative")
    add("--bars", action="store_true", help="use the columns named high and low")
    add("--window", type=int, metavar="N", help="bars in the true range (default 14)")
    add("--next", action="store_true", help="forecast the next turn too")
    _add_level(command)
    _add_file(command)


def _add_direction_flags(command: argparse.ArgumentParser) -> None:
    _add_origins(command)
    _add_file(command)


def _add_crossmap_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("--cause", metavar="NAME", help="the series that may drive the other")
    command.add_argument("--effect", metavar="NAME", help="the series that may be driven")
    _add_file(command)


def _as_help(docstring: str | None) -> str | None:
    """Write a sentence as argparse writes its own help: with no capital, and no full stop."""
    if docstring is None:  # python -OO drops docstrings
        return None
    return docstring[0].lower() + docstring[1:].removesuffix(".")


def parser() -> argparse.ArgumentParser:
    """Build the parser of the whole command line."""
    as_written: dict[str, Any] = {"formatter_class": argparse.RawDescriptionHelpFormatter}
    about = "Fast forecasting with no look-ahead."
    top = _Parser(prog="tsfast", description=about, epilog=epilog("tsfast"), **as_written)
    top.add_argument("--version", action="version", version=f"tsfast {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(run: Callable[[argparse.Namespace], None]) -> argparse.ArgumentParser:
        """Add a command that takes its name and its help from the function that runs it."""
        summary = _as_help(run.__doc__)
        added = commands.add_parser(
            run.__name__,
            help=summary,
            description=summary,
            epilog=epilog(run.__name__),
            allow_abbrev=False,
            **as_written,
        )
        added.set_defaults(run=run)
        return added

    _add_demo_flags(command(demo.demo))
    _add_forecast_flags(command(forecasts.forecast))
    _add_update_flags(command(updates.update))
    _add_backtest_flags(command(backtests.backtest))
    _add_anomalies_flags(command(unusual.anomalies))
    _add_turns_flags(command(moves.turns))
    _add_direction_flags(command(moves.direction))
    _add_crossmap_flags(command(causes.crossmap))
    command(demo.info)
    return top


def _with_values_tied(words: Sequence[str]) -> list[str]:
    """Join the values of --na and --bounds to their flags, as in --bounds=-5,5.

    Otherwise argparse would take a value such as -99,9 for a flag.
    """
    tied: list[str] = []
    for word in words:
        previous = tied[-1] if tied else ""
        if re.match(r"--?[a-z]", word):  # a flag
            tied.append(word)
        elif previous == "--na":
            tied[-1] = f"--na={word},"
        elif previous.startswith("--na=") and word != "-" and not os.path.exists(word):
            tied.append(f"--na={word},")  # a further code, and not the file
        elif previous == "--bounds":
            tied[-1] = f"--bounds={word}"
        elif re.fullmatch("--bounds=[^,]+", previous):
            tied[-1] += f",{word}"
        else:
            tied.append(word)
    return tied


def parsed(words: Sequence[str]) -> argparse.Namespace:
    """Parse the words of a command line. The result's `run` is the command's function."""
    return parser().parse_args(_with_values_tied(words))
