"""The command's flags."""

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
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"tsfast: error: {message} (see {self.prog} --help)\n")


def _line_or_none(text: str) -> int | bool:
    if text.lower() != "none" and not text.isdecimal():
        raise argparse.ArgumentTypeError(f"must be a line number or none, not {text!r}")
    return text.lower() != "none" and int(text)


def _origin(text: str) -> int | float:
    try:
        return int(text) if text.isdecimal() else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be a row or a fraction, not {text!r}") from None


class _Lists(argparse.Action):
    """Joins the lists that its type gives, so that 80,95 is the same as 80 95."""

    def __call__(self, _: Any, options: argparse.Namespace, values: Any, __: Any = None) -> None:
        earlier = getattr(options, self.dest) or []
        setattr(options, self.dest, earlier + [each for value in values for each in value])


def _levels(text: str) -> list[float]:
    try:
        return [float(each.strip().removesuffix("%")) for each in text.split(",") if each]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"must be percentages such as 80,95, not {text!r}"
        ) from None


def _probabilities(text: str) -> list[float]:
    try:
        return [float(each) for each in text.split(",") if each]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"must be probabilities such as 0.1,0.9, not {text!r}"
        ) from None


def _bounds(text: str) -> list[float | None]:
    try:
        low, high = (
            None if each.strip().lower() in ("", "none") else float(each)
            for each in text.split(",")
        )
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"must be a pair such as 0,100 or 0,none, not {text!r}"
        ) from None
    return [low, high]


def _codes(text: str) -> list[str]:
    """-99,9 is one number with a decimal comma, but -99,-999 and M,T are two codes."""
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
    """The size, and whether it was given in percent."""
    try:
        size = Decimal(text.removesuffix("%"))
        return float(size / 100 if text.endswith("%") else size), text.endswith("%")
    except (InvalidOperation, ValueError):
        raise argparse.ArgumentTypeError(
            f"must be a number such as 0.05 or 5%, not {text!r}"
        ) from None


def _add_file(command: argparse.ArgumentParser) -> None:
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


def parser() -> argparse.ArgumentParser:
    as_written: dict[str, Any] = {"formatter_class": argparse.RawDescriptionHelpFormatter}
    about = "Fast forecasting with no look-ahead."
    top = _Parser(prog="tsfast", description=about, epilog=epilog("tsfast"), **as_written)
    top.add_argument("--version", action="version", version=f"tsfast {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(run: Callable[[argparse.Namespace], None]) -> argparse.ArgumentParser:
        added = commands.add_parser(
            run.__name__,
            help=run.__doc__,
            description=run.__doc__,
            epilog=epilog(run.__name__),
            allow_abbrev=False,
            **as_written,
        )
        added.set_defaults(run=run)
        return added

    add = command(demo.demo).add_argument
    add("--plot", metavar="PICTURE", help="where to draw (default demo.png, with matplotlib)")

    each = command(forecasts.forecast)
    each.add_argument(
        "--horizon", type=int, metavar="N", help="steps ahead (the default suits the step)"
    )
    each.add_argument(
        "--model",
        type=str.lower,
        choices=MODEL_NAMES,
        metavar="NAME",
        help="see below",
    )
    _add_level(each)
    each.add_argument("--future", metavar="FILE", help="explanatory columns for the times ahead")
    each.add_argument(
        "--quantiles",
        type=_probabilities,
        nargs="+",
        action=_Lists,
        metavar="P",
        help="such as 0.1,0.9",
    )
    _add_panel(each)
    each.add_argument("--explain", action="store_true", help="say what the model chose, and why")
    each.add_argument(
        "--totals", metavar="IDS", nargs="+", help="add totals by these id columns, or of all"
    )
    each.add_argument("--cumulative", action="store_true", help="give running totals of the steps")
    each.add_argument(
        "--components", action="store_true", help="add the trend, seasons and effects"
    )
    each.add_argument("--save", metavar="PANEL", help="keep the fitted panel, to update it later")
    _add_file(each)

    each = command(updates.update)
    each.add_argument("panel", metavar="PANEL", help="a file that forecast --save wrote")
    _add_file(each)

    each = command(backtests.backtest)
    each.add_argument("--horizon", type=int, default=1, metavar="N", help="steps ahead (default 1)")
    each.add_argument(
        "--model", type=_model_names, nargs="+", action=_Lists, metavar="NAME", help="see below"
    )
    _add_level(each)
    _add_origins(each)
    each.add_argument(
        "--windows",
        type=int,
        metavar="N",
        help="only the last N origins, a horizon apart and each refitted",
    )
    each.set_defaults(start=None, step=None, refit=None)
    _add_panel(each)
    each.add_argument("--explanatory", action="store_true", help="use the other columns as X")
    _add_file(each)

    each = command(unusual.anomalies)
    each.add_argument("--level", type=float, default=99.9, help="of the interval (default 99.9)")
    each.add_argument("--since", metavar="TIME", help="the first time to report")
    each.add_argument("--explanatory", action="store_true", help="allow for the other columns")
    _add_file(each)

    each = command(moves.turns)
    size = each.add_mutually_exclusive_group(required=True)
    size.add_argument(
        "--threshold",
        type=_threshold,
        metavar="X",
        help="the move that confirms a turn: 0.05 or 5%%",
    )
    size.add_argument("--profile", action="store_true", help="compare thresholds, to choose one")
    each.add_argument("--mode", choices=(*MODES, ATR), default="relative", help="default relative")
    each.add_argument("--bars", action="store_true", help="use the columns named high and low")
    each.add_argument("--window", type=int, metavar="N", help="bars in the true range (default 14)")
    each.add_argument("--next", action="store_true", help="forecast the next turn too")
    _add_level(each)
    _add_file(each)

    each = command(moves.direction)
    _add_origins(each)
    _add_file(each)

    each = command(causes.crossmap)
    each.add_argument("--cause", metavar="NAME", help="the series that may drive the other")
    each.add_argument("--effect", metavar="NAME", help="the series that may be driven")
    _add_file(each)

    command(demo.info)
    return top


def parsed(words: Sequence[str]) -> argparse.Namespace:
    """What follows --na and --bounds is tied to the flag, as argparse would take -99,9 for one."""
    tied: list[str] = []
    for word in words:
        first, further = tied[-1:] == ["--na"], bool(tied) and tied[-1].startswith("--na=")
        is_flag = re.match(r"--?[a-z]", word)
        if not is_flag and (first or (further and word != "-" and not os.path.exists(word))):
            tied[len(tied) - first :] = [f"--na={word},"]
        elif tied[-1:] == ["--bounds"] and not is_flag:
            tied[-1] = f"--bounds={word}"
        elif tied and re.fullmatch("--bounds=[^,]+", tied[-1]) and not is_flag:
            tied[-1] += f",{word}"
        else:
            tied.append(word)
    return parser().parse_args(tied)
