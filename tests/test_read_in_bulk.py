"""Long files take short cuts, which have to give just what the cell-by-cell rules do."""

import io
import warnings
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import tsfast
from tsfast.files import binary, formats, regular
from tsfast.files.table import Column

ROWS = 3100
SPOILERS = [
    "",
    "NA",
    "oops",
    " 5",
    "1,5",
    '"7"',
    "1e999",
    "-999",
    "+3",
    "5.",
    "é",
    "2020-02-30",
    '"',
]


def outcome(data):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        try:
            frame = tsfast.read(io.BytesIO(data))
        except ValueError as error:
            return pd.DataFrame(), str(error)
    return frame, [str(each.message) for each in said]


def drawn_frame(seed, rows):
    draws = np.random.default_rng(seed)

    def pick(*options):
        return options[draws.integers(len(options))]

    count, noise = pick(1, 1, 4), draws.normal(size=rows)
    steps, stores = np.divmod(np.arange(rows), count)
    times = pd.date_range("1990", periods=rows, freq=pick("D", "h", "1500ms"), tz=pick(None, "CET"))
    columns = {
        pick("store", "unique_id"): pick(stores, np.array(["a", "B b", "c", "d"])[stores]),
        pick("date", "t"): pick(times[steps], times[steps], steps + 1, 10**9 + 60 * steps),
        pick("y", "sales"): pick(noise, noise.round(3), (99 * noise).astype(int), noise * 1e-30),
        "price": pick(
            1500 + noise, np.where(noise > 2, np.nan, noise), noise > 0, np.float32(noise)
        ),
    }
    names = list(columns)[count == 1 : pick(3, 4)]
    return pd.DataFrame(columns)[names].iloc[:: pick(1, 1, -1)]


@given(st.integers(0, 10**6), st.sampled_from([None] * 9 + SPOILERS), st.integers(0, 3))
def test_a_long_text_file(seed, spoiler, place):
    separator, decimal, quoting = [(",", ".", 0), (";", ",", 0), ("\t", ".", 0), (",", ".", 2)][
        seed % 4
    ]
    text = drawn_frame(seed, 400).to_csv(
        index=False, sep=separator, decimal=decimal, quoting=quoting, lineterminator="\n"
    )
    lines = [line.split(separator) for line in text.splitlines()]
    if spoiler is not None:
        lines[-1 - seed % 3][place % len(lines[0])] = spoiler
    data = "\n".join(map(separator.join, lines)).encode()
    with patch.object(regular, "HEAD_LINES", 301):
        quick = outcome(data)
    with patch.object(formats, "regular_table", lambda *_: None):
        slow = outcome(data)
    assert quick[1] == slow[1]
    assert_frame_equal(quick[0], slow[0], check_exact=True)


@given(st.integers(0, 10**6))
def test_parquet(seed):
    pytest.importorskip("pyarrow")
    data, typed = drawn_frame(seed, 60).to_parquet(index=False), binary._parquet_column

    def as_text(*given):
        column = typed(*given)
        return column.with_cells(column.cells)

    with patch.object(binary, "_parquet_column", as_text):
        slow = outcome(data)
    quick = outcome(data)
    assert quick[1] == slow[1]
    assert_frame_equal(quick[0], slow[0], check_exact=True)


def test_a_clean_file_is_not_split_into_strings():
    frame = pd.DataFrame({"ds": pd.date_range("2000", periods=ROWS), "y": np.arange(ROWS) / 7})
    table = regular.regular_table(frame.to_csv(index=False), formats.Request())
    assert [type(each) is Column or "cells" in vars(each) for each in table.columns] == [False] * 2
    assert tsfast.read(io.BytesIO(frame.to_csv(index=False).encode()))["y"].equals(frame["y"])
