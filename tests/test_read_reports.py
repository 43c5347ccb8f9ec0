"""Files as offices, devices and spreadsheets export them: more than one plain table."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tsfast import read

MONTHS = pd.date_range("2019-01-01", periods=24, freq="MS")
DAYS = pd.date_range("2023-01-13", periods=24)
HOURS = pd.date_range("2023-01-13", periods=24, freq="h")
WEEKS = pd.date_range("2022-11-28", periods=24, freq="7D")
QUARTERS = pd.date_range("2019-01-01", periods=24, freq="QS")
VALUES = (np.arange(24) * 7 % 23 + 100.5).tolist()


def parse(content, **settings):
    """Return the frame, and its notices as one text."""
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always")
        frame = read(io.BytesIO(content.encode()), **settings)
    return frame, "\n".join(str(notice.message) for notice in notices)


def rows(pattern, times=MONTHS, values=VALUES):
    """Write a line for each time `t` and value `v`. `end` is the next time, `last` its eve."""
    ends = times.shift(1)
    return "".join(
        pattern.format(t=time, v=value, end=end, last=end - pd.Timedelta(days=1)) + "\n"
        for time, end, value in zip(times, ends, values, strict=False)
    )


def assert_holds(frame, times=MONTHS, values=VALUES):
    assert list(frame["ds"]) == list(times)
    assert frame["y"].tolist() == values


SALES = "month,sales\n" + rows("{t:%Y-%m},{v}")
YEARS = "2019,7\n2020,8\n2021,9\n"
DEVICE = (
    "Body\nDate,Weight,Fat\n"
    + rows('"{t:%Y-%m-%d}","70","0"', DAYS)
    + "\nActivities\nDate,Calories,Steps\n"
    + rows('"{t:%Y-%m-%d}","2,100","{v}"', DAYS)
    + '\nSleep\nStart Time,Minutes Asleep\n"2023-01-13 11:10PM","420"\n"2023-01-14 11:40PM","401"\n'
)


@pytest.mark.parametrize("settings", [{"column": "steps"}, {"column": 3, "header": 29}])
def test_the_table_that_is_asked_for_is_read(settings):
    frame, notices = parse(DEVICE, **settings)
    assert_holds(frame, DAYS)
    assert "holds 3 tables, and the one at line 29 was read" in notices


def test_a_column_that_no_table_has_is_refused():
    with pytest.raises(ValueError, match="no column 'Floors'"):
        parse(DEVICE, column="Floors")


@pytest.mark.parametrize(
    "content",
    [
        SALES + "\nAnnual figures\nyear,sales\n" + YEARS,
        SALES + "\nyear,sales\n" + YEARS,
        SALES + "\nAnnual figures\n" + YEARS,
        SALES + "\nRevised\nmonth,sales\n" + rows("{t:%Y-%m},1"),
        SALES + "\nregion,share,rank\nNorth,0.5,1\nSouth,0.3,2\nEast,0.2,3\n",
        "Top pages\npage,views\n/a,5\n/b,4\n/c,3\n\nBy month\n" + SALES,
        ",sales\n" + rows("{t:%Y%m}, {v}") + "\n Annual\n,sales\n" + YEARS + "\nCopyright\n",
    ],
)
def test_the_main_table_is_read_and_the_others_are_named(content):
    frame, notices = parse(content)
    assert_holds(frame)
    assert "holds 2 tables" in notices


@pytest.mark.parametrize("between", ["\n", "month,sales\n", "\nPage 2\nmonth,sales\n", "-----\n"])
def test_the_pages_of_one_table_stay_together(between):
    assert_holds(parse(SALES.replace("2020-01", between + "2020-01"))[0])


MIXED = (
    '"Title","Index"\n"CDID","ZZ01"\n"Unit",""\n"Release date","15-03-2023"\n"Important notes",\n'
    '"2017","1"\n"2018","2"\n"2019","3"\n"2020","4"\n'
    + rows('"{t.year} Q{t.quarter}","{v}"', QUARTERS[:8], range(8))
    + rows('"{t:%Y %b}","{v}"').upper()
)


def test_the_shortest_of_several_periods_is_read():
    frame, notices = parse(MIXED)
    assert_holds(frame)
    assert "left out 12 others like '2017'" in notices


def test_freq_picks_among_the_periods():
    assert_holds(parse(MIXED, freq="quarterly")[0], QUARTERS[:8], list(range(8)))
    assert parse(MIXED, freq="yearly")[0]["y"].tolist() == [1, 2, 3, 4]


def test_totals_among_the_months_are_left_out():
    assert_holds(parse(SALES.replace("2020-01", "2019,999\n2020-01") + "2020,999\n")[0])


@pytest.mark.parametrize(("month", "total"), [("M{t:%m}", "M13"), ("{t:%B}", "Total")])
def test_totals_in_a_column_of_months_are_left_out(month, total):
    content = "year,period,value\n" + rows("{t.year}," + month + ",{v}")
    assert_holds(parse(content.replace("\n2020", f"\n2019,{total},999\n2020", 1))[0])


@pytest.mark.parametrize("span", ["{t.year}/{end:%y}", "{t.year}-{end:%y}", "{t:%Y}-{end:%Y}"])
@pytest.mark.parametrize("count", [9, 24])
def test_a_fiscal_year_stands_for_its_first_year(span, count):
    years = pd.date_range("2001", periods=count, freq="YS")
    assert_holds(parse("year,sales\n" + rows(span + ",{v}", years))[0], years, VALUES[:count])


def test_tables_of_years_by_months_are_told_apart():
    def table(title, start):
        values = np.arange(start, start + 24).reshape(2, 12)
        return title + pd.DataFrame(values, [2019, 2020], MONTHS[:12].strftime("%b")).to_csv()

    content = table("Rain\n", 0) + table("\nSun\n", 50)
    assert_holds(parse(content)[0], MONTHS, list(range(24)))
    assert_holds(parse(content, header=7)[0], MONTHS, list(range(50, 74)))
    same_januaries = content.replace("2020,62", "2020,50")
    assert_holds(parse(same_januaries)[0], MONTHS, list(range(24)))


def test_each_series_keeps_its_own_period():
    content = "id,time,value\n" + rows("a,{t:%Y-%m},{v}") + "a,2019,1\n"
    content += "".join(f"b,{2015 + n},{n}\n" for n in range(6))
    by_series = parse(content)[0].groupby("unique_id")["y"].agg(list)
    assert by_series.to_dict() == {"a": VALUES, "b": [0, 1, 2, 3, 4, 5]}


def test_periods_are_not_mixed_across_a_header():
    names = [name for year in (2019, 2020) for name in (year, *(f"{year}Q{n}" for n in "1234"))]
    content = pd.DataFrame([[99, 1, 2, 3, 4, 99, 5, 6, 7, 8]], ["a"], names).to_csv()
    assert_holds(parse(content)[0], QUARTERS[:8], list(range(1, 9)))


@pytest.mark.parametrize("rule", ["__________", "----------", "=====;;", "***"])
def test_a_rule_above_the_footer_costs_no_dates(rule):
    content = "Table 1;;\n;;Index\n" + rows("{t.year};{t:%B};{v}")
    assert_holds(parse(f"{content}{rule}\n(C) Some office 2022\ncreated: 2022-07-21 / 20:00\n")[0])


def test_remarks_after_rows_are_passed_over():
    lines = rows("  {t.year}  {t.month:2}  {v}  40.0").splitlines()
    lines[-3:] = [line + "#  Provisional" for line in lines[-3:]]
    content = "Station\n  yyyy  mm   tmax  rain\n            degC    mm\n" + "\n".join(lines)
    frame, notices = parse(content, column="tmax")
    assert_holds(frame)
    assert frame["rain"].tolist() == [40] * 24
    assert "'Provisional' on line 25" in notices


def test_a_row_whose_cells_have_shifted_is_still_refused():
    with pytest.raises(ValueError, match=r"line 4.*more cells"):
        parse("day,shop,sold\n2024-01-01,a,5\n2024-01-02,a,6\n2024-01-03,a, b,7\n")


def test_padded_commas_separate():
    content = "# STN,YYYYMMDD,   WG,   TG,   PG\n" + rows(
        "  310,{t:%Y%m%d},  236,{v:7},10273", DAYS
    )
    assert_holds(parse(content, column="TG")[0], DAYS)


def test_tabs_separate_although_the_key_holds_commas():
    content = "unit,geo\\time\t2011 \t2012 \t2013 \nI,AA\t: \t98.5 \t99 b\nI,BB\t1 \t2 \t3 \n"
    by_series = parse(content)[0].groupby("unique_id")["y"].agg(list)
    assert by_series.to_dict() == {"I,AA": [98.5, 99], "I,BB": [1, 2, 3]}


@pytest.mark.parametrize(
    ("times", "span"),
    [
        (HOURS, "{t:%d.%m.%Y %H:%M} - {end:%d.%m.%Y %H:%M}"),
        (HOURS, "{t:%d/%m/%Y %H:%M:%S} (CET) - {end:%d/%m/%Y %H:%M:%S} (CET)"),
        (HOURS, "{t:%Y-%m-%d %H:%M} - {end:%H:%M}"),
        (HOURS, "{t:%Y-%m-%dT%H:%M}/{end:%Y-%m-%dT%H:%M}"),
        (HOURS, "{t:%Y-%m-%d};{t:%H:%M} - {end:%H:%M}"),
        (WEEKS, "{t:%Y-%m-%d} to {last:%Y-%m-%d}"),
        (WEEKS, "{t:%Y-%m-%d}/{last:%Y-%m-%d}"),
        (WEEKS, "{t:%b %d} - {last:%b %d, %Y}"),
        (WEEKS, "{t:%d %b} \u2013 {last:%d %b %Y}"),
        (QUARTERS, "{t:%b}-{last:%b %Y}"),
        (pd.date_range("2001", periods=24, freq="6MS"), "{t.year}-S{t.quarter}"),
    ],
)
def test_a_span_stands_for_its_start(times, span):
    head = "when;slot;price\n" if ";" in span else "when;price\n"
    assert_holds(parse(head + rows(span + ";{v}", times).replace("S3", "S2"))[0], times)


@given(st.sampled_from(",;\t"), st.booleans(), st.booleans())
def test_lines_wrapped_in_quotes(separator, inner_quotes, headed):
    row = '{t:%Y-%m-%d},"{v}","EUR"' if inner_quotes else "{t:%Y-%m-%d},{v},EUR"
    plain = ("Day,Price,Currency\n" if headed else "") + rows(row, DAYS)
    lines = plain.replace(",", separator).replace('"', '""').splitlines()
    assert_holds(parse("".join(f'"{line}"\n' for line in lines))[0], DAYS)


@pytest.mark.parametrize(
    "content",
    [
        "label,sales\n" + rows("week {t:%V} of {t:%G},{v}", WEEKS),
        "label,sales\n" + rows("{t:%d/%m},{v}", DAYS),
        "label,sales\n" + rows("{t:%B},{v}"),
        "when,y\n"
        + rows("{t.year},{v}", pd.date_range("1990", periods=24, freq="YS")).replace(
            "1995", "199S"
        ),
    ],
)
def test_times_are_never_lost_in_silence(content):
    assert "found no times" in parse(content)[1]
    assert "found no times" not in parse(content, time=False)[1]


def test_a_table_without_times_gets_no_such_notice():
    assert "found no times" not in parse("kind,y,x\n" + rows("plain,{v},{v}"))[1]
