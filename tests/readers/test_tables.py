from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fsplse
from fsplse import InputError
from fsplse.readers.options import ReadOptions
from fsplse.readers.sources import read_record

VALUES = np.random.default_rng(0).normal(0, 900, (129, 3)).round(4)
TABLE = pd.DataFrame(VALUES, columns=["mode_1", "mode_2", "mode_3"])
TIMED = TABLE.assign(time=np.arange(129) / 128)[["time", *TABLE]]
CSV = TIMED.to_csv(index=False)
LINES = CSV.splitlines()


def read(content, **arguments):
    Path("data.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    record = read_record(Path("data.csv"), ReadOptions(**arguments, fewest_times=9))
    return record, record.step


def with_line(number, text):
    return "\n".join([*LINES[: number - 1], *([text] if text is not None else []), *LINES[number:]])


SPELLINGS = {
    "clean": CSV,
    "tabs": TIMED.to_csv(index=False, sep="\t"),
    "spaces": "# " + TIMED.to_string(index=False, float_format=str).lstrip(),
    "decimal commas": TIMED.to_csv(index=False, sep=";", decimal=","),
    "quoted decimal commas": TIMED.to_csv(index=False, decimal=","),
    "thousands": TIMED.assign(mode_1=TABLE["mode_1"].map("{:,}".format)).to_csv(index=False),
    "titles and footer": "Tank 3, March\nrate,0.5\n\n" + CSV + "\nTotal,1,2,3\nSource: the lab\n",
    "units row": "\n".join([LINES[0], "s,K,K,K", *LINES[1:]]),
    "bom and crlf": "\ufeff" + CSV.replace("\n", "\r\n"),
    "utf-16": CSV.encode("utf-16"),
    "minus signs": CSV.replace("-", "\u2212"),
    "index": TIMED.to_csv(),
    "r row names": "\n".join([LINES[0], *(f"{n},{line}" for n, line in enumerate(LINES[1:], 1))]),
    "no header": TIMED.to_csv(index=False, header=False),
    "numbered columns": TIMED.set_axis(range(4), axis=1).to_csv(index=False),
    "reversed": TIMED[::-1].to_csv(index=False),
    "columns reordered": TIMED[["mode_3", "time", "mode_1", "mode_2"]].to_csv(index=False),
    "another column": TIMED.assign(temperature=VALUES[::-1, 0]).to_csv(index=False),
    "remarks": TIMED.assign(remark="checked").to_csv(index=False),
    "rounded times": TIMED.round({"time": 3}).to_csv(index=False),
    "coarsely rounded and reversed": TIMED.round({"time": 2})[::-1].to_csv(index=False),
    "trailing commas": CSV.replace("\n", ",\n") + ",,,,\n",
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_an_untidy_file_reads_as_a_clean_one(spelling):
    record, step = read(SPELLINGS[spelling])
    np.testing.assert_array_equal(record.values, VALUES)
    assert step.size == pytest.approx(1 / 128, rel=1e-12)


@pytest.mark.parametrize(
    ("frequency", "form", "step"),
    [
        ("D", "%Y-%m-%d", (1, "day")),
        ("D", "%d/%m/%Y", (1, "day")),
        ("D", "%m/%d/%y", (1, "day")),
        ("7D", "%d %b %Y", (7, "day")),
        ("D", "%Y%m%d", (1, "day")),
        ("MS", "%d.%m.%Y", (1, "month")),
        ("ME", "%B %d, %Y", (1, "month")),
        ("MS", "%Y-%m", (1, "month")),
        ("MS", "%b-%y", (1, "month")),
        ("YS", "%Y-%m-%d", (1, "year")),
        ("6h", "%Y-%m-%dT%H:%M:%SZ", (6, "hour")),
    ],
)
def test_dates(frequency, form, step):
    dates = pd.date_range("1962-01-01", periods=129, freq=frequency)
    record, found = read(TABLE.set_axis(dates.strftime(form)).rename_axis("Date").to_csv())
    np.testing.assert_array_equal(record.values, VALUES)
    assert found == step


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (with_line(12, LINES[10]), r"line 12, column 1.*repeats"),
        (with_line(12, "0.0801,1,2,3"), r"line 1[23], column 1.*not one step after"),
        (with_line(12, "0.078125,1,broken,3"), r"line 12, column 3 \(`mode_2`\): `broken` is not a number"),
        (with_line(2, "about 0,1,2,3"), r"line 2, column 1"),
        (with_line(2, "#DIV/0!,1,2,3"), r"line 2, column 1"),
        (with_line(12, "0.078125,1,2,5,3"), r"line 12: the row has 5 cells"),
        (TIMED.assign(mode_2=4.5).to_csv(index=False), r"line 2, column 3 \(`mode_2`\): the column is constant"),
        (TIMED.drop(columns="mode_2").to_csv(index=False), r"none has the number 2"),
        (TABLE.to_csv(index=False), r"--dt"),
        (TABLE.to_csv(), r"--dt"),
        ("t,x\n" + "".join(f'{i},"1,{100 + 7 * i % 13}"\n' for i in range(20)), r"line 2, column 2.*--decimal"),
        ("date,x\n" + "".join(f"01/{i:02}/2020,{i % 5}\n" for i in range(1, 13)), r"day or the month first"),
        ("\n".join(LINES[:6]), r"At least 9"),
        (b"PK\x03\x04", r"as CSV"),
    ],
)
def test_a_fault_is_named_by_line_and_column(content, expected):
    with pytest.raises(InputError, match=expected):
        read(content)


@pytest.mark.parametrize(
    ("line", "columns", "place"),
    [("0.078125,1,,3", [1], "line 12, column 3 (`mode_2`)"), (None, [0, 1, 2], "before line 12")],
)
def test_an_empty_cell_or_an_absent_row_is_a_gap(line, columns, place):
    record, _ = read(with_line(12, line))
    assert np.argwhere(np.isnan(record.values)).tolist() == [[10, column] for column in columns]
    assert place in record.notes[-1] and f"{len(columns)} of the 387 values are missing" in record.notes[-1]
    np.testing.assert_array_equal(record.values[11:], VALUES[11:])


def test_an_undeclared_code_is_never_fitted():
    series = pd.Series(
        VALUES[:, 0] / 900, pd.date_range("1948-01-01", periods=129, freq="MS"), name="missing value -99.99"
    )
    series.iloc[:24] = series.iloc[-7:] = -9999
    content = series.rename_axis("Date").to_csv()
    with pytest.raises(InputError, match=r"31 cells hold -9999.*line 2, column 2.*--missing -9999"):
        read(content)
    record, step = read(content, missing=("-9999",))
    assert (len(record.values), step) == (98, (1, "month"))
    assert len(read(content, select=("date=1950:1951-06",))[0].values) == 18


def test_the_step_may_come_from_an_option():
    record, step = read(TABLE.to_csv(), dt=0.5)
    np.testing.assert_array_equal(record.values, VALUES)
    assert step.size == 0.5
    with pytest.raises(InputError, match="line 4: the row is empty or a comment"):
        read("x\n1.5\n2.5\n\n" + "0.5\n1\n" * 9, dt=1)


def test_parquet_and_data_frames():
    TIMED.set_index("time").to_parquet("data.parquet")
    for source in Path("data.parquet"), TIMED:
        np.testing.assert_array_equal(read_record(source, ReadOptions()).values, VALUES)


CELLS = st.sampled_from(
    ["", "NA", "1", "-2,5", "1e400", "1e-320", "-9999", "2020-01-01", "31/12/99", "time", "x", '"', "#", "12:00", "0"]
) | st.text(max_size=4)


def fits_or_explains(content):
    Path("data.csv").write_bytes(content)
    try:
        return len(fsplse.estimate("data.csv", hurst=0.5, settings={"estimators": "whittle"})) > 0
    except InputError as error:
        return len(str(error)) > 20


@settings(max_examples=120)
@given(
    st.lists(st.tuples(st.integers(0, 12), st.integers(0, 3), CELLS), max_size=4),
    st.sampled_from(",;\t "),
    st.integers(1, 4),
)
@pytest.mark.slow
def test_any_cells_give_a_fit_or_a_clear_error(edits, delimiter, width):
    rows = [line.split(",") for line in LINES[:13]]
    for row, column, cell in edits:
        rows[row][column] = cell
    assert fits_or_explains("\n".join(delimiter.join(row[:width]) for row in rows).encode(errors="replace"))


@settings(max_examples=300)
@given(
    st.binary(max_size=80)
    | st.lists(st.lists(CELLS, max_size=3).map(",".join), max_size=12).map(
        lambda rows: "\n".join(rows).encode(errors="replace")
    ),
    st.sampled_from([b"", b"PAR1", b"CDF\x01", b"time,x\n"]),
)
@pytest.mark.slow
def test_any_bytes_give_a_fit_or_a_clear_error(content, head):
    assert fits_or_explains(head + content)


@pytest.mark.parametrize(
    ("frequency", "parts", "step"),
    [
        ("MS", {"year": "year", "mon": "month"}, (1, "month")),
        ("QS", {"Year": "year", "Quarter": "quarter"}, (3, "month")),
        ("6h", {"year": "year", "month": "month", "day": "day", "hour": "hour"}, (6, "hour")),
        ("D", {"year": "year", "date": "date", "month": "month"}, (1, "day")),
    ],
)
def test_parts_of_a_date_are_neither_modes_nor_positions(frequency, parts, step):
    dates = pd.date_range("1962-01-01", periods=129, freq=frequency)
    record, found = read(
        TABLE.assign(**{name: getattr(dates, part) for name, part in parts.items()}).to_csv(index=False)
    )
    np.testing.assert_array_equal(record.values, VALUES)
    assert found == step


@pytest.mark.parametrize("variables", [("mode_2", "mode_3"), ("mode_1", "mode_1")])
def test_picked_columns_must_be_the_first_modes(variables):
    with pytest.raises(InputError, match=r"none has the number 1|twice"):
        read(CSV, variables=variables)


def test_files_without_times():
    with_units = TABLE[["mode_3", "mode_1", "mode_2"]].to_csv(index=False).replace("\n", "\nK,K,K\n", 1)
    np.testing.assert_array_equal(read(with_units, dt=1)[0].values, VALUES)
    commas = "\n".join(f"{value}".replace(".", ",") for value in [-7.5, *VALUES[:, 0]])
    np.testing.assert_array_equal(read(commas, dt=1, decimal=",", missing=("-7,5",))[0].values, VALUES[:, :1])
    with pytest.raises(InputError, match="line 4: the row is empty or a comment"):
        read("x\n1.5\n2.5\n# sensor off\n" + "0.5\n1\n" * 9, dt=1)


def test_arrays_and_series():
    series = TIMED.set_index("time")["mode_1"]
    for source in series, series.tolist():
        np.testing.assert_array_equal(read_record(source, ReadOptions(dt=1)).values, VALUES[:, :1])
    assert "index [5, 0]" in read_record(np.ma.masked_equal(VALUES, VALUES[5, 0]), ReadOptions(dt=1)).notes[-1]
    notes = read_record(VALUES, ReadOptions(dt=1, time="t", variables=("x",), decimal=",")).notes
    assert [note.split()[0] for note in notes if "was not used" in note] == ["`time`", "`variable`", "`decimal`"]
    for bad in VALUES + 1j, VALUES.astype(str), None:
        with pytest.raises(InputError, match="must be real"):
            fsplse.estimate(bad, dt=1)
