"""The command's flags."""

import argparse
from collections.abc import Callable
from typing import Any, NoReturn

from tsfast._version import __version__
from tsfast.cli import demo, forecasts, moves
from tsfast.cli.settings import MODEL_NAMES
from tsfast.turns import MODES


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


def _add_file(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", metavar="FILE", help="text, Excel or Parquet; - is standard input")
    command.add_argument("--output", "-o", metavar="CSV", help="write the result to this file")
    command.add_argument("--plot", metavar="PICTURE", help="draw it too, as .png, .svg or .pdf")
    command.add_argument(
        "--set", metavar="KEY=VALUE", nargs="+", action="extend", default=[],
        help="settings of the model, such as seasons=24,168 or net.hidden=4",
    )  # fmt: skip
    add = command.add_argument_group("reading (each is detected unless it is given)").add_argument
    add("--column", help="the values, by name or number; all reads every cell, row by row")
    add("--time", help="the column of times, or none")
    add("--id", help="the column that names each series, or none")
    add("--encoding", help="such as utf-8, cp1252 or shift_jis")
    add("--separator", help="one character, or tab or space")
    add("--decimal", help="the decimal mark: . or ,")
    add("--dayfirst", action=argparse.BooleanOptionalAction, help="whether 01/02 is in February")
    add("--header", type=_line_or_none, help="the header's line, from 1, or none")
    add("--sheet", help="an Excel sheet, by name or number")
    add("--freq", help="a step such as h, D or MS, onto which the times are moved")


def _add_level(command: argparse.ArgumentParser) -> None:
    command.add_argument("--level", type=float, nargs="+", help="intervals, such as 80 95")


def _add_origins(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--start", type=_origin, default=0.5, help="the first origin, or a fraction (default 0.5)")
    add("--step", type=int, default=1, help="rows between origins (default 1)")
    add("--refit", type=int, default=0, metavar="N", help="fit afresh at every N-th origin")


def parser() -> argparse.ArgumentParser:
    top = _Parser(prog="tsfast", description="Fast forecasting with no look-ahead.")
    top.add_argument("--version", action="version", version=f"tsfast {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    model: dict[str, Any] = {"type": str.lower, "choices": MODEL_NAMES, "metavar": "NAME"}
    listed = f"{', '.join(MODEL_NAMES)} (default auto)"

    def command(run: Callable[[argparse.Namespace], None]) -> argparse.ArgumentParser:
        added = commands.add_parser(
            run.__name__, help=run.__doc__, description=run.__doc__, allow_abbrev=False
        )
        added.set_defaults(run=run)
        return added

    add = command(demo.demo).add_argument
    add("--plot", metavar="PICTURE", help="where to draw (default demo.png, with matplotlib)")

    each = command(forecasts.forecast)
    each.add_argument("--horizon", type=int, required=True, metavar="N", help="steps ahead")
    each.add_argument("--model", default="auto", help=listed, **model)
    _add_level(each)
    each.add_argument("--future", metavar="FILE", help="explanatory columns for the times ahead")
    each.add_argument("--on-error", choices=("raise", "skip"), default="raise", help="for a series")
    each.add_argument("--explain", action="store_true", help="say what the model chose, and why")
    _add_file(each)

    each = command(forecasts.backtest)
    each.add_argument("--horizon", type=int, default=1, metavar="N", help="steps ahead (default 1)")
    each.add_argument("--model", nargs="+", action="extend", help=listed, **model)
    _add_level(each)
    _add_origins(each)
    each.add_argument("--explanatory", action="store_true", help="use the other columns as X")
    _add_file(each)

    each = command(moves.turns)
    size = each.add_mutually_exclusive_group(required=True)
    size.add_argument("--threshold", type=float, metavar="X", help="the move that confirms a turn")
    size.add_argument("--profile", action="store_true", help="compare thresholds, to choose one")
    each.add_argument("--mode", choices=MODES, default="relative", help="default relative")
    each.add_argument("--next", action="store_true", help="forecast the next turn too")
    _add_level(each)
    _add_file(each)

    each = command(moves.direction)
    _add_origins(each)
    _add_file(each)

    command(demo.info)
    return top
