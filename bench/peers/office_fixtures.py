"""Writes generated tables as Parquet files and workbooks, with the usual libraries, for the tests of those formats."""

import csv
import random
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path

import duckdb
import fastparquet
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import xlsxwriter

FOLDER = Path(__file__).resolve().parents[2] / "formats" / "testdata"
TYPES = {
    "id": pa.uint32(),
    "branch": pa.dictionary(pa.int32(), pa.string()),
    "code": pa.string(),
    "opened": pa.date32(),
    "seen": pa.timestamp("us"),
    "at": pa.time32("ms"),
    "member": pa.bool_(),
    "share": pa.float32(),
    "balance": pa.decimal128(9, 2),
    "visits": pa.int16(),
    "spend": pa.float64(),
}
Cell = int | float | str | bool | date | time | Decimal | None


def row(draw: random.Random, number: int) -> list[Cell]:
    branch, code = draw.choice(["North", "Süd", 'East, "new"', None]), draw.choice(["007", "020", "130"])
    opened, seen = date(2020, 1, 1) + timedelta(draw.randrange(900)), datetime(2024, 3, 1, 8) + timedelta(minutes=draw.randrange(90000))
    member, share, balance, visits = (
        draw.random() < 0.4,
        draw.randrange(100) / 100,
        Decimal(draw.randrange(-90000, 200000)) / 100,
        draw.randrange(-3, 30),
    )
    spend = (
        40 * share
        + float(balance) / 50
        + 9 * member
        + 15 * (branch == "North")
        + 8 * (code == "020")
        + (opened.year - 2020) * 6
        + visits
        + draw.gauss(0, 2)
    )
    at = time(draw.randrange(9, 12), draw.randrange(60))
    return [
        4_000_000_000 + 7 * number,
        branch,
        code,
        opened,
        seen,
        at,
        member,
        share,
        balance,
        None if draw.random() < 0.1 else visits,
        round(spend, 3),
    ]


def write_workbook(rows: list[list[Cell]]) -> None:
    """Write a workbook with a title, number formats that hide digits, codes that are stored as numbers, and extra sheets."""
    book = openpyxl.Workbook()
    book.active.title, book.active.sheet_state = "Hidden", "hidden"
    sheet = book.create_sheet("Customers")
    for cells in ["Customers in 2024"], [], list(TYPES), *rows:
        sheet.append(cells)
    for cells in sheet.iter_rows(min_row=4):
        cells[2].value = int(cells[2].value)
        for column, shown in (2, "000"), (3, "d-mmm-yy"), (7, "0%"), (8, '"$"#,##0;("$"#,##0)'), (10, "0.0"):
            cells[column].number_format = shown
    small = book.create_sheet("Small")
    for cells in ["x", "y"], [1, 3], ["#DIV/0!", 4], [2, 5]:
        small.append(cells)
    book.active = 1
    book.save(FOLDER / "customers.xlsx")


def write_oddities() -> None:
    halves, waits = pd.Series([1.5, -2], dtype="float16"), pd.to_timedelta([6, 36], "h")
    frame = pd.DataFrame({"year": [2015.0, 2018.0], "half": halves, "wait": waits, "y": [1.125, 2.375]})
    table = pa.Table.from_pandas(frame.set_index("year"))
    with pq.ParquetWriter(FOLDER / "pandas.parquet", table.schema) as writer:
        for part in table[:1], table[:0], table[1:]:
            writer.write_table(part)
    pq.write_table(pa.table({"y": [1, None, 3]}), FOLDER / "one-column.parquet")
    pq.write_table(pa.table({"size": ["1,5", "2,5"], "y": frame.y}), FOLDER / "commas.parquet")
    book = openpyxl.Workbook()
    for cells in ["marks", "padded", "month", "y"], [50, 0.4, date(2024, 1, 1), 1], [60, 6.4, date(2024, 2, 1), 2]:
        book.active.append(cells)
    for written in book.active.iter_rows(min_row=2):
        written[0].number_format, written[1].number_format, written[2].number_format = '0 "marks"', "00", "mm/yyyy"
    book.save(FOLDER / "formats.xlsx")
    book = openpyxl.Workbook()
    for cells in ["rent", "y"], ["1.200,00 €", 1.125], ["950,50 €", 2.375], ["1.300", 3]:
        book.active.append(cells)
    book.save(FOLDER / "commas.xlsx")


def write_encodings() -> None:
    """Write a table with missing cells and extreme values in each library's encodings and compressions, and as text in encodings.csv."""
    draw, count = random.Random(2), 150
    columns = {
        "signed": pa.array([draw.choice([None, -(2**31), 2**31 - 1, draw.randrange(-(2**31), 2**31)]) for _ in range(count)], pa.int32()),
        "unsigned": pa.array([draw.randrange(2**32) for _ in range(count)], pa.uint32()),
        "long": pa.array([draw.randrange(-(2**63), 2**63) for _ in range(count)], pa.int64()),
        "fraction": pa.array([draw.randrange(10**7) + 0.125 for _ in range(count)]),
        "flag": pa.array([None if k % 11 == 0 else k // 13 % 2 == 0 for k in range(count)]),
        "word": pa.array([None if k < 70 else f'w{draw.randrange(999)}, "é"' for k in range(count)]),
        "level": pa.array([draw.choice("aaaaaaabc") for _ in range(count)]),
    }
    table = pa.table(columns)
    with (FOLDER / "encodings.csv").open("w", newline="", encoding="utf-8") as file:
        cells = [[str(v).upper() if isinstance(v, bool) else v for v in record.values()] for record in table.to_pylist()]
        csv.writer(file, lineterminator="\n").writerows([list(columns), *cells])

    def path(name: str) -> str:
        return str(FOLDER / f"encodings-{name}.parquet")

    small_pages = {"row_group_size": 100, "data_page_size": 1, "write_batch_size": 50, "write_statistics": False}
    pq.write_table(table, path("dictionary"), compression="none", dictionary_pagesize_limit=200, write_page_checksum=True, **small_pages)
    deltas = {"signed": "DELTA_BINARY_PACKED", "long": "DELTA_BINARY_PACKED", "word": "DELTA_BYTE_ARRAY", "level": "DELTA_LENGTH_BYTE_ARRAY"}
    encodings = deltas | {"unsigned": "BYTE_STREAM_SPLIT", "fraction": "BYTE_STREAM_SPLIT", "flag": "RLE"}
    codecs = dict(zip(columns, ["gzip", "brotli", "zstd", "lz4", "snappy", "gzip", "none"], strict=True))
    pq.write_table(table, path("v2"), compression=codecs, data_page_version="2.0", use_dictionary=False, column_encoding=encodings, **small_pages)
    frame = table.to_pandas(types_mapper={pa.int32(): pd.Int32Dtype(), pa.bool_(): pd.BooleanDtype()}.get)
    fastparquet.write(path("fastparquet"), frame.astype({"level": "category"}), compression="LZ4")
    pl.DataFrame(table).write_parquet(path("polars"))
    duckdb.from_arrow(table).query("t", f"COPY t TO '{path('duckdb')}' (PARQUET_VERSION V2)")


def write_types() -> None:
    """Write times, durations, decimals and indices, whose types each library records in its own way."""
    instants = pd.to_datetime(["2024-03-10 09:59:59.25", "2024-03-10 10:00:00.00", None], utc=True)
    frame = pd.DataFrame(
        {
            "named": instants.tz_convert("America/Los_Angeles"),
            "offset": instants.tz_convert("+05:30"),
            "naive": instants.tz_localize(None),
            "wait": pd.to_timedelta([36, -6, None], "h").as_unit("ms"),
        },
        index=pd.RangeIndex(2030, 2015, -5, name="year"),
    )
    frame.to_parquet(FOLDER / "times-pyarrow.parquet")
    fastparquet.write(str(FOLDER / "times-fastparquet.parquet"), frame, has_nulls=False)
    pl.from_pandas(frame[["named", "wait"]]).select(pl.struct("named", "wait").alias("s")).write_parquet(FOLDER / "times-polars.parquet")
    nowhere = pa.array([1], pa.timestamp("ns", "Nowhere/City"))
    stale = pa.Table.from_pandas(frame[[]].assign(y=1))[:1].append_column("at", nowhere)
    pq.write_table(stale, FOLDER / "times-doubtful.parquet")
    duckdb.sql(f"""COPY (SELECT
        12.50::DECIMAL(4, 2) AS price, -0.001::DECIMAL(18, 3) AS small, -123456789012345678901234.5::DECIMAL(30, 1) AS large,
        '123e4567-e89b-12d3-a456-426614174000'::UUID AS id, TIME '01:02:03.5' AS clock, INTERVAL '1 month 2 days 6 hours' AS wait,
        TIMESTAMPTZ '1969-12-31 23:59:59.5+00' AS instant, [1, 2] AS list, DATE '1969-07-20' AS day
    ) TO '{FOLDER / "types-duckdb.parquet"}'""")
    fastparquet.write(str(FOLDER / "stray-levels.parquet"), pd.DataFrame({"word": ["aa", "b"], "y": [1, 2]}), has_nulls="infer")


def write_formulas() -> None:
    """Write workbooks with formulas. XlsxWriter saves 0 as a formula's value unless it is given the result."""
    with xlsxwriter.Workbook(FOLDER / "formulas.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["x", "unknown", "supplied", "array"])
        for x in range(3):
            sheet.write(x + 1, 0, x)
            sheet.write_formula(x + 1, 1, f"=A{x + 2}+1")
            sheet.write_formula(x + 1, 2, f"=A{x + 2}*2", None, 2 * x)
        sheet.write_array_formula("D2:D4", "{=A2:A4+5}")


if __name__ == "__main__":
    draw = random.Random(1)
    rows = [row(draw, number) for number in range(80)]
    with (FOLDER / "customers.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([list(TYPES), *rows])
    table = pa.table({name: pa.array(values, kind) for (name, kind), values in zip(TYPES.items(), zip(*rows, strict=True), strict=True)})
    pq.write_table(table, FOLDER / "customers.parquet", row_group_size=50)
    table = table.append_column("tags", pa.array([[1, 2]] * len(rows))).append_column("__index_level_0__", pa.array(range(len(rows))))
    pq.write_table(table, FOLDER / "customers-int96.parquet", compression="zstd", use_deprecated_int96_timestamps=True, data_page_version="2.0")
    write_workbook(rows)
    write_oddities()
    write_encodings()
    write_types()
    write_formulas()
