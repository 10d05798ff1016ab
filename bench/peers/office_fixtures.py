"""Writes one generated table as CSV, and again with pyarrow and openpyxl, for the tests of those formats."""

import csv
import random
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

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
    """It has a title, formats that hide digits, codes that are stored as numbers, and other sheets."""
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
