"""Made-up files in the shapes of real ones, and tables as the usual writers write them."""

import csv
import io
import json
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from tsfast import Notice, read
from tsfast.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::tsfast.Notice")
FILES = Path(__file__).parent / "files"
EXPECTED = json.loads((FILES / "expected.json").read_text("utf-8"))
MONTHS = pd.date_range("2019-01-01", periods=36, freq="MS")
VALUES = np.arange(36) * 7 % 23 + 100.0
NAMES = list(MONTHS[:12].strftime("%b"))


def parse(content, **settings):
    return read(io.BytesIO(content.encode() if isinstance(content, str) else content), **settings)


def lines(head, row, times=MONTHS):
    return head + "".join(
        row.format(t=t, v=f"{v:g}") + "\n" for t, v in zip(times, VALUES, strict=False)
    )


def holds(frame, times=MONTHS, values=VALUES):
    assert list(frame["ds"].dt.tz_localize(None)) == list(times)
    assert_array_equal(frame["y"], values)


@pytest.mark.parametrize("name", EXPECTED)
def test_each_file_is_read_and_forecast(name, capsys):
    want = EXPECTED[name]
    flags = {
        flag[2:]: value for flag, value in zip(want["args"][::2], want["args"][1::2], strict=True)
    }
    frame = read(FILES / name, **flags).dropna(subset="y")
    lasts = frame.groupby("unique_id")["y"].last()
    assert (len(frame), len(lasts)) == (want["n"], want["series"])
    assert np.isclose(lasts, want["last_value"], rtol=1e-9).any()
    if want["first_time"]:
        span = [str(time.date()) for time in frame["ds"].agg(["min", "max"])]
        assert span == [want["first_time"], want["last_time"]]
    assert main(["forecast", str(FILES / name), *want["args"], "--model", "naive"]) == 0
    ahead = pd.read_csv(io.StringIO(capsys.readouterr().out)).groupby("unique_id").first()
    assert str(ahead["ds"].max()) == want["next_time"]
    assert list(ahead["forecast"]) == pytest.approx(list(lasts))


TITLES = st.sampled_from(["Units", "Units sold", "Sales, net", "a;b", 'The "best"', "x", "2 + 2"])
LABELS = ["North", "South East", "East, far", 'West "1"', "Shop 12", "a;b", "7 Oaks|2"]
TIMES = {
    "none": None,
    "month": MONTHS.strftime("%Y-%m"),
    "named month": MONTHS.strftime("%b %Y"),
    "day": pd.date_range("2021-02-13", periods=36).strftime("%B %d, %Y"),
    "hour": pd.date_range("2021-02-13", periods=36, freq="h").strftime("%Y-%m-%d %H:%M"),
    "count": [str(n + 1) for n in range(36)],
}
NUMBERS = st.sampled_from(
    [
        st.integers(0, 9),
        st.integers(100, 999),
        st.integers(-(10**7), 10**7),
        st.integers(0, 10**6).map(lambda n: n / 1000),
        st.floats(-1e9, 1e9),
    ]
)


@st.composite
def tables(draw):
    count = draw(st.integers(4, 20))
    ids = sorted(draw(st.lists(st.sampled_from(LABELS), max_size=2, unique=True)))
    times = TIMES[draw(st.sampled_from(list(TIMES)))]
    columns = {"id": np.repeat(ids, count)} if ids else {}
    columns |= {} if times is None else {"time": list(times[:count]) * max(len(ids), 1)}
    size = count * max(len(ids), 1)
    values = draw(st.lists(draw(NUMBERS), min_size=size, max_size=size))
    return pd.DataFrame(columns | {draw(TITLES): values})


def by_csv(frame, draw):
    text = io.StringIO()
    dialect = draw(st.sampled_from(["excel", "excel-tab", "unix"]))
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC]))
    csv.writer(text, dialect, quoting=quoting).writerows([frame.columns, *frame.to_numpy(object)])
    return text.getvalue()


def by_pandas(frame, draw):
    separator, decimal = draw(st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|.", " .", ",,"]))
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC]))
    return frame.to_csv(sep=separator, decimal=decimal, quoting=quoting, index=draw(st.booleans()))


def as_json(frame, draw):
    orient = draw(st.sampled_from(["records", "lines", "columns", "index", "split", "table"]))
    if orient == "lines":
        return frame.to_json(orient="records", lines=True, double_precision=15)
    return frame.to_json(orient=orient, double_precision=15)


def by_openpyxl(frame, draw):
    book, data = pytest.importorskip("openpyxl").Workbook(), io.BytesIO()
    for row in [["A title"], []] * draw(st.integers(0, 1)) + [
        list(frame),
        *frame.to_numpy(object).tolist(),
    ]:
        book.active.append(row)
    book.save(data)
    return data.getvalue()


@pytest.mark.parametrize("writer", [by_csv, by_pandas, as_json, by_openpyxl])
@settings(max_examples=settings().max_examples * 3)
@given(frame=tables(), data=st.data())
def test_a_written_table_comes_back_or_is_refused(writer, frame, data):
    content = writer(frame, data.draw)
    try:
        found = parse(content)
    except ValueError as error:
        assert "(--" in str(error), "a refusal names the setting that cures it"
        assert frame.shape[1] == 1 or "--decimal" in str(error) or "--column" in str(error)
        return
    assert list(found["y"]) == pytest.approx(list(frame.iloc[:, -1]), rel=1e-14, abs=1e-14)
    if "id" in frame:
        assert list(found["unique_id"]) == list(frame["id"])


@pytest.mark.parametrize(
    "content",
    [
        lines('"Month","Passengers"\n', '"{t:%Y-%m}",{v}'),
        lines("", '"{t:%Y-%m}",{v}'),
        lines('"Month";"Units sold"\n', '"{t:%b %Y}";{v}'),
        lines("month name,units\n", "{t:%B %Y},{v}"),
        lines("# data by year\n", "{t.year} {t.month} {v}"),
        lines("# Monthly station readings\n", "{t.year} {t.month} {v}"),
        lines("# Source: somewhere, far\n", "{t:%Y-%m},{v}"),
        lines("% yr mn value\n", "{t.year} {t.month} {v}"),
        lines("", "{t.month},{t.year},{v}"),
        lines("a,b,c\n", "{t.year},{t:%b},{v}"),
        lines("year,period,value\n", "{t.year},M{t:%m},{v}"),
        lines("Jahr;MM;Dezimal;Wert\n", "{t.year};{t:%m};{t.year}.5;{v}").replace("Wert", "value"),
        lines("", '{{"when": "{t:%Y-%m-%d}", "data": {{"sold": {v}}}, "tags": ["a"]}}'),
        json.dumps(
            {
                "count": 36,
                "rows": [
                    {"date": f"{t:%Y-%m}", "value": str(v)}
                    for t, v in zip(MONTHS, VALUES, strict=True)
                ],
            }
        ),
        json.dumps(
            {
                "units": {"time": "iso"},
                "monthly": {"time": list(TIMES["month"]), "rain": list(VALUES)},
            }
        ),
        json.dumps(
            [
                {"page": 1},
                [{"date": t, "value": v} for t, v in zip(TIMES["month"], VALUES, strict=True)],
            ]
        ),
        json.dumps([[t.value // 10**6, v] for t, v in zip(MONTHS, VALUES, strict=True)]),
        json.dumps(
            [
                {
                    "id": "a",
                    "points": [
                        {"t": t, "v": v} for t, v in zip(TIMES["month"], VALUES, strict=True)
                    ],
                }
            ]
        ),
        pd.Series(VALUES, MONTHS).to_json(date_format="iso"),
        pd.DataFrame({"sold": VALUES}, MONTHS).to_json(date_format="iso", orient="split"),
    ],
    ids=lambda content: content[:30],
)
def test_shapes_of_one_monthly_series(content):
    holds(parse(content))


@pytest.mark.parametrize(
    ("times", "row"),
    [
        (pd.date_range("2019", periods=36, freq="QS"), "{t.year} {t.quarter} {v}"),
        (pd.date_range("2019", periods=36, freq="QS"), "{t.year},Q0{t.quarter},{v}"),
        (pd.date_range("2019-12-10", periods=36), "{t.year} {t.month} {t.day} {v}"),
        (pd.date_range("2019-12-10", periods=36), "{t.year} {t.dayofyear} {v}"),
        (pd.date_range("2019-09-02", periods=36, freq="W-MON"), "{t:%G} {t:%V} {v}"),
    ],
)
def test_the_parts_of_a_date_need_no_names(times, row):
    holds(parse(lines("", row, times)), times)


@pytest.mark.parametrize("name", [None, "lynx"])
@pytest.mark.parametrize("index", [range(36), range(1821, 1857)])
def test_a_pandas_series_of_whole_numbers(name, index):
    assert_array_equal(parse(pd.Series(VALUES.astype(int), index, name=name).to_csv())["y"], VALUES)


def test_twelve_stores_are_not_twelve_months():
    assert parse(lines("year,store,sales\n", "{t.year},{t.month},{v}"))["unique_id"].nunique() == 12


def years_down(head, separator=",", tail=""):
    rows = [[2019 + n, *(f"{v:g}" for v in row)] for n, row in enumerate(VALUES.reshape(3, 12))]
    return head + "".join(separator.join(map(str, row)) + tail + "\n" for row in rows)


@pytest.mark.parametrize(
    "content",
    [
        years_down(f"Year,{','.join(NAMES)}\n"),
        years_down(f"Title 2024\n\nYEAR {' '.join(NAMES).upper()} ANN\n", " ", " 5")
        + "Mean"
        + " 1" * 13,
        years_down(f"     {' '.join(NAMES)}\n", " "),
        years_down(f"year;{';'.join(map(str, range(1, 13)))}\n", ";"),
        years_down(f",{','.join(NAMES)}\n") + "2022" + ",****" * 12,
        years_down(""),
        pd.DataFrame(VALUES.reshape(3, 12).T, NAMES, [2019, 2020, 2021]).to_csv(
            index_label="Month"
        ),
        pd.DataFrame([VALUES], ["a"], MONTHS.strftime("%m/%d/%y")).to_csv(index_label="Region"),
        pd.DataFrame([VALUES[::-1]], ["a"], MONTHS[::-1].strftime("%YM%m")).to_csv(sep="\t"),
    ],
    ids=lambda content: content[:30],
)
@pytest.mark.parametrize("column", [None, "all"])
def test_months_across(content, column):
    holds(parse(content, column=column))


def test_a_named_column_of_a_wide_table_is_read_downwards():
    holds(parse(years_down(f"Year,{','.join(NAMES)}\n"), column="Feb"), MONTHS[::12], VALUES[1::12])


def test_a_day_in_each_row():
    hours = pd.date_range("2024-01-01", periods=36, freq="2h")
    table = pd.DataFrame(VALUES.reshape(3, 12), hours[::12], hours[:12].strftime("%H:%M"))
    holds(parse(table.to_csv(index_label="date")), hours)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (
            "id,item_id,store_id,d_1,d_2,d_3,d_4\nA_1,A,1,0,3,0,1\nA_2,A,2,5,0,0,2\n",
            {"A_1": [0, 3, 0, 1], "A_2": [5, 0, 0, 2]},
        ),
        (
            "Province,Country,Lat,1/22/20,1/23/20,1/24/20\n,Peru,-9.2,0,1,2\nOntario,Canada,51.2,3,4,5\n"
            "Yukon,Canada,64.2,6,7,8\n,Chad,15.4,9,9,9\n",
            {
                "Chad": [9] * 3,
                "Ontario/Canada": [3, 4, 5],
                "Peru": [0, 1, 2],
                "Yukon/Canada": [6, 7, 8],
            },
        ),
        (
            "Country,Series Name,2019 [YR2019],2020 [YR2020],2021 [YR2021]\nA,GDP,..,2,3\n"
            "A,People,4,5,..\nB,GDP,7,8,9\nB,People,..,..,..\n,,,,\nLast Updated: 2024,,,,\n",
            {"A/GDP": [2, 3], "A/People": [4, 5], "B/GDP": [7, 8, 9]},
        ),
        (
            "H1,2,2,3,4,5,6,7,8,9\nH2,9,8,7,6,5,4,3,2,1,7,7\nH3,5,5,5,5,5,5,5,5,5\n",
            {"H1": [2, *range(2, 10)], "H2": [*range(9, 0, -1), 7, 7], "H3": [5] * 9},
        ),
        (
            "state,year,Q1,Q2,Q3,Q4\nA,2020,1,2,3,4\nA,2021,5,6,,\nB,2020,7,8,9,9\n",
            {"A": [1, 2, 3, 4, 5, 6], "B": [7, 8, 9, 9]},
        ),
        (
            "id,t,y\nNew York,1,5\nNew\u00a0York,2,6\n\u00a0New York\u200b,3,7\n",
            {"New York": [5, 6, 7]},
        ),
        (
            "@relation r\n@attribute series_name string\n@data\nT1:1,?,3\nT2:4,5\n",
            {"T1": [1, np.nan, 3], "T2": [4, 5]},
        ),
    ],
    ids=["M5", "provinces", "indicators", "ragged", "quarters", "spaces", "tsf"],
)
def test_many_series(content, expected):
    found = parse(content).groupby("unique_id")["y"].agg(list).to_dict()
    np.testing.assert_equal(found, expected)


def test_a_series_for_each_column():
    content = "day,a,b,c\n2024-01-01,,4,7\n2024-01-02,2,5,8\n2024-01-03,3,6,9\n"
    assert parse(content, column="all")["y"].tolist() == [*range(2, 10)]
    some = parse(content, column=["b", "a"])
    assert some[["unique_id", "y", "c"]].to_numpy().tolist()[1:3] == [["a", 3, 9], ["b", 4, 7]]
    with pytest.raises(ValueError, match="--column all"):
        parse(content)


def test_values_that_look_like_years_are_no_header():
    content = "shop,a,b,c\nx,2001,2002,2003\ny,1500,1700,1200\nz,5,6,7\n"
    assert parse(content, column="b")["y"].tolist() == [2002, 1700, 6]


@pytest.mark.parametrize(
    ("cells", "na", "values"),
    [
        ("5;***;<1;>90;7*;8 p;(NA)", None, [5, np.nan, 0.5, 90, 7, 8, np.nan]),
        ("M;M;M;5;T;6;M", ["M", "T"], [*[np.nan] * 3, 5, np.nan, 6, np.nan]),
        ("1,5;-99,90;-99.9;3", -99.9, [1.5, np.nan, np.nan, 3]),
        ("2;0;9999.0", (0, "9999"), [2, np.nan, np.nan]),
    ],
)
def test_markers_and_codes(cells, na, values):
    rows = "".join(f"M;{t};{cell}\n" for t, cell in enumerate(cells.split(";")))
    found = parse(f"id;t;y\n{rows}", na=na)
    assert_array_equal(found["y"], values)
    assert (set(found["unique_id"]), found["ds"][0]) == ({"M"}, 0)


LOG = "when,sold\n2024-01-01 09:00,1\n2024-01-01 17:00,5\n2024-01-01 11:00,3\n2024-01-03 10:00,2\n"


@pytest.mark.parametrize(
    ("agg", "first"), [(None, 3), ("mean", 3), ("sum", 9), ("last", 5), ("min", 1), ("max", 5)]
)
def test_a_log_becomes_daily(agg, first):
    days = pd.date_range("2024-01-01", periods=3)
    holds(parse(LOG, freq="daily", agg=agg), days, [first, 0 if agg == "sum" else np.nan, 2])


def test_a_total_of_part_of_a_month_is_noticed():
    days = pd.Series(1, pd.date_range("2024-01-01", "2024-06-10"), name="sold").to_csv()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", Notice)
        assert parse(days, freq="monthly", agg="sum")["y"].tolist() == [31, 29, 31, 30, 31, 10]
    assert any(
        "partly covered" in str(each.message) and "2024-06-01" in str(each.message)
        for each in caught
    )


def test_a_file_across_a_clock_change_keeps_the_local_clock():
    hours = pd.date_range("2024-03-09", periods=36, freq="h", tz="America/Chicago")
    assert list(parse(lines("ds,y\n", "{t},{v}", hours))["ds"].dt.hour) == list(hours.hour)


def zipped(**members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(f"{name}.csv", content)
    return data.getvalue()


def test_a_zip_may_hold_notes_but_only_one_table():
    table = lines("month,sold\n", "{t:%Y-%m},{v}")
    holds(parse(zipped(Metadata_Country="a,b\n1,2\n", sales=table)))
    with pytest.raises(ValueError, match=r"2 files.*'a.csv', 'b.csv'"):
        parse(zipped(a=table, b=table))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('[{"ds": "2024-01-01", "y": 1},\n {"ds": ', "JSON, but line 2"),
        ('{"start": "2024-01-01", "target": [1, 2]}\n' * 2, "list of numbers inside a record"),
        ('{"a": [1, 2, 3], "b": [1, 2]}', "differ in length"),
        ("@relation r\n@attribute name string\n@data\nT1:2020:1,2\n", "line 4 has 2 attributes"),
        ("id,2019,2020,2021\n", "no rows of data"),
        ("id,2019,2020,2021\na,1,2,3\na,4,5,6\n", "same labels"),
        (
            years_down(f"Year {' '.join(NAMES)}\n", " ").replace(" 107", "", 1),
            "line 2 lacks a cell",
        ),
    ],
)
def test_what_cannot_be_read_is_refused(content, message):
    with pytest.raises(ValueError, match=message):
        parse(content)
