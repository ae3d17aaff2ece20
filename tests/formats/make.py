#!/usr/bin/env python3
"""Writes assets/sample.ndjson in formats that other programs make. Needs duckdb, openpyxl and pyarrow."""
import datetime
import json
import pathlib
import tarfile
import zoneinfo

import duckdb
import openpyxl
import pyarrow
import pyarrow.parquet

HERE = pathlib.Path(__file__).parent
SAMPLE = HERE.parent.parent / "assets" / "sample.ndjson"
EVENTS = [json.loads(line) for line in SAMPLE.read_text(encoding="utf-8").splitlines()]


def flat(event):
    """The envelope's scalars and `data`, with text for anything nested."""
    row = {key: event.get(key) for key in ("id", "time", "tenantname")}
    for key, value in event["data"].items():
        row["data_" + key] = json.dumps(value) if isinstance(value, (dict, list)) else value
    return row


def in_berlin(millis):
    """A date cell has no zone."""
    return datetime.datetime.fromtimestamp(millis / 1000, zoneinfo.ZoneInfo("Europe/Berlin")).replace(tzinfo=None)


ROWS = [flat(event) for event in EVENTS]
COLUMNS = list(dict.fromkeys(key for row in ROWS for key in row))

# DuckDB stores the ids as UUIDs, and gives every row every field.
duckdb.sql(f"COPY (FROM read_ndjson('{SAMPLE}')) TO '{HERE / 'nested.parquet'}' (COMPRESSION zstd)")

table = {key: [None if row.get(key) is None else str(row[key]) for row in ROWS] for key in COLUMNS}
table["time"] = pyarrow.array([row["time"] for row in ROWS], pyarrow.timestamp("ms", "UTC"))
pyarrow.parquet.write_table(pyarrow.table(table), HERE / "flat.parquet", store_schema=False, write_statistics=False)

book = openpyxl.Workbook()
book.active.append(["Exported for the privacy office"])
for half in (ROWS[:6], ROWS[6:]):
    sheet = book.create_sheet()
    sheet.append(COLUMNS)
    for row in half:
        values = {**row, "time": row["time"] and in_berlin(row["time"])}
        if not all(str(value).isprintable() for value in values.values()):
            # A cell cannot hold control characters, so such an event goes into one as JSON.
            sheet = book.create_sheet()
            sheet.append(["record"])
            sheet.append([json.dumps(EVENTS[ROWS.index(row)])])
            sheet = book.create_sheet()
            sheet.append(COLUMNS)
        else:
            sheet.append([values.get(key) for key in COLUMNS])
book.save(HERE / "sheets.xlsx")

with tarfile.open(HERE / "bundle.tar.xz", "w:xz") as bundle:
    bundle.add(SAMPLE, "logs/sample.ndjson")
