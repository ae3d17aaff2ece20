#!/usr/bin/env python3
"""Writes assets/sample.ndjson, and a value of each Parquet type, in formats that other programs make.

Needs duckdb, openpyxl, pyarrow and 7-Zip's `7zz`.
"""
import datetime
import decimal
import json
import pathlib
import subprocess
import tarfile
import uuid
import warnings
import zipfile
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


def one_event(name):
    data = {"action": "created", "result": "success", "consent_id": f"c-{name}", "consent_state": 3}
    return {"id": name, "time": 1768039200000, "event_type": "privacy_consent", "data": data}


def write_parquet(name, columns, **options):
    path = HERE / "parquet" / f"{name}.parquet"
    pyarrow.parquet.write_table(pyarrow.table(columns), path, store_schema=False, write_statistics=False, **options)


def event_columns(name):
    return {key: [value] for key, value in one_event(name).items()}


def write_pyarrow_types():
    """Each value stands at the top level, in a struct, in a list and in a map."""
    moment = 1768039200_123456789
    values = {
        "int8": (-128, pyarrow.int8()),
        "int16": (-32768, pyarrow.int16()),
        "int64": (-(2**63), pyarrow.int64()),
        "uint8": (255, pyarrow.uint8()),
        "uint16": (65535, pyarrow.uint16()),
        "uint32": (2**32 - 1, pyarrow.uint32()),
        "uint64": (2**64 - 1, pyarrow.uint64()),
        "float16": (-1.5, pyarrow.float16()),
        "float32": (0.1, pyarrow.float32()),
        "decimal_whole": (decimal.Decimal(3), pyarrow.decimal128(38, 0)),
        "decimal_whole_with_scale": (decimal.Decimal(30), pyarrow.decimal128(38, 9)),
        "decimal_in_int32": (decimal.Decimal("-0.05"), pyarrow.decimal128(5, 3)),
        "decimal_in_int64": (decimal.Decimal("-123456789012.5"), pyarrow.decimal128(18, 2)),
        "decimal_negative": (decimal.Decimal("-1.25"), pyarrow.decimal128(20, 2)),
        "decimal_256": (decimal.Decimal("-" + "9" * 50 + ".5"), pyarrow.decimal256(76, 10)),
        "date": (datetime.date(1969, 12, 31), pyarrow.date32()),
        "time_millis": (36_000_123, pyarrow.time32("ms")),
        "time_micros": (36_000_123456, pyarrow.time64("us")),
        "time_nanos": (36_000_123456789, pyarrow.time64("ns")),
        "utc_millis": (moment // 10**6, pyarrow.timestamp("ms", "UTC")),
        "utc_micros": (moment // 10**3, pyarrow.timestamp("us", "UTC")),
        "utc_nanos": (moment, pyarrow.timestamp("ns", "UTC")),
        "utc_before_1970": (-1, pyarrow.timestamp("ms", "UTC")),
        "local_millis": (moment // 10**6, pyarrow.timestamp("ms")),
        "local_micros": (moment // 10**3, pyarrow.timestamp("us")),
        "local_nanos": (moment, pyarrow.timestamp("ns")),
        "uuid_that_is_ascii": (b"0123456789abcdef", pyarrow.uuid()),
        "uuid_without_type": (uuid.UUID("3e3f4525-4763-47cf-a063-7e3a6e494c36").bytes, pyarrow.binary(16)),
        "json": ('{ "a": [1, null] }', pyarrow.json_()),
        "binary_text": ("Köln".encode(), pyarrow.binary()),
        "binary_other": (b"\xff\x00", pyarrow.binary()),
        "always_null": (None, pyarrow.null()),
        "last": (True, pyarrow.bool_()),
    }
    arrays = {name: pyarrow.array([value], kind) for name, (value, kind) in values.items()}
    struct = pyarrow.StructArray.from_arrays(list(arrays.values()), list(arrays))
    nested = {
        "in_struct": struct,
        "in_list": pyarrow.ListArray.from_arrays([0, 1], struct),
        "in_map": pyarrow.MapArray.from_arrays([0, 1], ["key"], struct),
    }
    write_parquet("pyarrow-types", event_columns("a") | arrays | nested, use_dictionary=False, store_decimal_as_integer=True)


def write_duckdb_types():
    values = {
        "interval": "INTERVAL '14 months 2 days 3.004 seconds'",
        "time_in_utc": "'10:00:00+00'::TIMETZ",
        "infinity": "'infinity'::TIMESTAMP",
        "point": "'POINT (13.4 52.5)'::GEOMETRY",
        "shapes": "'GEOMETRYCOLLECTION Z (MULTIPOINT Z (1 2 3), POLYGON Z ((0 0 0, 1 0 0, 0 1 0, 0 0 0)))'::GEOMETRY",
        "lists": "[[1, NULL], [], NULL, [2]]",
        "map_with_number_keys": "MAP {1: ['a'], 2: []}",
        "last": "true",
    }
    struct = "{" + ", ".join(f"'{name}': {value}" for name, value in values.items()) + "}"
    duckdb.sql(f"""COPY (
        SELECT 'a' AS id, 1768039200000 AS time, 'privacy_consent' AS event_type, {one_event("a")["data"]} AS data,
            unnest({struct}), {struct} AS in_struct, [{struct}] AS in_list, MAP {{'key': {struct}}} AS in_map
    ) TO '{HERE / "parquet" / "duckdb-types.parquet"}' (GEOPARQUET_VERSION 'NONE')""")


def write_variants():
    """DuckDB shreds the first file by itself. In the second only `id` has a column of its own."""
    events = f"SELECT json::VARIANT AS event FROM read_ndjson_objects('{SAMPLE}')"
    folder = HERE / "parquet"
    duckdb.sql(f"COPY ({events}) TO '{folder / 'variant-shredded.parquet'}' (COMPRESSION zstd)")
    duckdb.sql(f"""COPY ({events}) TO '{folder / "variant-encoded.parquet"}'
        (COMPRESSION zstd, SHREDDING {{event: 'STRUCT(id VARCHAR)'}})""")


def write_zip_methods():
    """Every member is called `events`, and its event's id names its method."""
    methods = {"stored": zipfile.ZIP_STORED, "bzip2": zipfile.ZIP_BZIP2, "lzma": zipfile.ZIP_LZMA}
    warnings.filterwarnings("ignore", "Duplicate name")
    with zipfile.ZipFile(HERE / "same-name.zip", "w") as archive:
        for name, method in methods.items():
            archive.writestr(zipfile.ZipInfo("events"), json.dumps(one_event(name)), method)
    for method in ("deflate64", "xz"):
        (HERE / f"{method}.zip").unlink(missing_ok=True)
        subprocess.run(["7zz", "a", "-bso0", f"-mm={method}", HERE / f"{method}.zip", SAMPLE], check=True)


def write_sheet_with_gap():
    book = openpyxl.Workbook()
    book.active.append(["time", "consent_id", "consent_state"])
    book.active.append([1768039200000, "c-a", 3])
    for column, value in enumerate(["no time", "c-b", 3], start=1):
        book.active.cell(70_000, column, value)
    book.save(HERE / "gap.xlsx")


(HERE / "parquet").mkdir(exist_ok=True)
write_pyarrow_types()
write_duckdb_types()
write_variants()
for codec in ("none", "snappy", "gzip", "brotli", "lz4", "zstd"):
    write_parquet(f"codec-{codec}", event_columns(codec), compression=codec)
write_zip_methods()
write_sheet_with_gap()
