"""Writes one log as Parquet and Arrow, the ways that pyarrow, Polars and DuckDB do.

Usage: write_tables.py FOLDER. Every file in FOLDER/same must read as FOLDER/log.jsonl
does, with New York as the time zone.
"""

import json
import sys
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import duckdb
import polars as pl
import pyarrow as pa  # type: ignore[import-untyped, unused-ignore]
import pyarrow.parquet as pq  # type: ignore[import-untyped, unused-ignore]

ROWS = 2500  # more than the reader takes from a column at a time
START = datetime(2026, 3, 1, 8, tzinfo=UTC)
NEW_YORK = ZoneInfo("America/New_York")


def request(i: int) -> dict[str, Any]:
    return {
        "id": 2**53 + 1 + i,
        "time": START + timedelta(milliseconds=i * 7919 % ROWS * 1250),
        "pool": ["Zürich", "a pool with a name too long to be inlined", None][i % 3],
        "pickup": {"lat": (4000 + i % 97) / 100, "lon": (-7400 + i % 89) / 100},
        "user": None if i % 5 == 0 else f"u{i}",
        "seeks": [None, [], ["f"], ["f", "m"]][i % 4],
        "max_wait": None if i % 7 == 0 else 30 + i % 2,
        "data": None
        if i % 11 == 0
        else {"ok": i % 2 == 0, "stops": [{"n": n} for n in range(i % 3)]},
    }


def replaced(table: pa.Table, name: str, values: Any) -> pa.Table:
    return table.set_column(table.schema.get_field_index(name), name, values)


def retyped(table: pa.Table, rows: list[dict[str, Any]]) -> pa.Table:
    """Returns the same log in other types, with its times on the wall clock."""
    wall = [row["time"].astimezone(NEW_YORK).replace(tzinfo=None) for row in rows]
    table = replaced(table, "time", pa.array(wall, pa.timestamp("ns")))
    table = replaced(table, "id", table["id"].cast(pa.uint64()))
    table = replaced(table, "pool", table["pool"].dictionary_encode())
    table = replaced(table, "user", table["user"].cast(pa.large_string()))
    table = replaced(table, "seeks", table["seeks"].cast(pa.large_list(pa.string())))
    table = replaced(table, "max_wait", table["max_wait"].cast(pa.int8()))
    lat = pa.array([row["pickup"]["lat"] for row in rows], pa.float32())
    lon = pa.array(
        [Decimal(str(row["pickup"]["lon"])) for row in rows], pa.decimal128(20, 6)
    )
    return (
        table.drop_columns("pickup").append_column("Lat", lat).append_column("Lon", lon)
    )


def in_two_columns(table: pa.Table) -> pa.Table:
    wall = table["time"]
    return replaced(table, "time", wall.cast(pa.time64("ns"))).append_column(
        "date", wall.cast(pa.date32())
    )


def write_ipc(table: pa.Table, path: Path, compression: str | None) -> None:
    new = pa.ipc.new_stream if path.suffix == ".arrows" else pa.ipc.new_file
    with new(
        path, table.schema, options=pa.ipc.IpcWriteOptions(compression=compression)
    ) as writer:
        writer.write_table(table, max_chunksize=1100)


def with_pyarrow(table: pa.Table, other: pa.Table, same: Path) -> None:
    for codec in ["none", "snappy", "gzip", "brotli", "zstd", "lz4"]:
        pq.write_table(
            table,
            same / f"pyarrow-{codec}.parquet",
            compression=codec,
            row_group_size=1500,
        )
    pq.write_table(
        table,
        same / "pyarrow-pages.parquet",
        data_page_version="2.0",
        data_page_size=512,
    )
    deltas = dict.fromkeys(["id", "time", "max_wait"], "DELTA_BINARY_PACKED")
    deltas |= {"user": "DELTA_BYTE_ARRAY", "pool": "DELTA_LENGTH_BYTE_ARRAY"}
    for size in [100, 1 << 20]:
        path = same / f"pyarrow-delta-{size}.parquet"
        pq.write_table(
            table,
            path,
            use_dictionary=False,
            column_encoding=deltas,
            data_page_size=size,
        )
    pq.write_table(other, same / "pyarrow-types.parquet")
    pq.write_table(
        table, same / "pyarrow-int96.parquet", use_deprecated_int96_timestamps=True
    )
    pq.write_table(in_two_columns(other), same / "pyarrow-date.parquet")
    write_ipc(table, same / "pyarrow.arrow", None)
    write_ipc(table, same / "pyarrow-zstd.arrows", "zstd")
    fares = pa.array([Decimal("1.5")] * ROWS, pa.decimal32(5, 1))
    for name in ["pyarrow-unknown.arrow", "pyarrow-unknown.arrows"]:
        write_ipc(table.add_column(0, "fare", fares), same / name, None)
    write_ipc(other, same / "pyarrow-types.arrow", "lz4")
    write_ipc(in_two_columns(other), same / "pyarrow-date.arrows", None)
    pq.write_table(
        other,
        same / "pyarrow-split.parquet",
        use_dictionary=False,
        use_byte_stream_split=["id", "time", "max_wait", "Lat", "Lon"],
        write_page_checksum=True,
    )


def with_polars(table: pa.Table, name: str, same: Path) -> None:
    frame = pl.DataFrame(table)
    frame.write_parquet(same / f"{name}.parquet")
    frame = frame.with_columns(max_wait=pl.duration(seconds="max_wait"))
    frame.write_ipc(same / f"{name}.arrow")
    frame.write_ipc_stream(same / f"{name}.arrows", compression="zstd")


def with_duckdb(table: pa.Table, name: str, same: Path) -> None:
    relation = duckdb.from_arrow(table).select(
        "* REPLACE (to_seconds(max_wait) AS max_wait)"
    )
    relation.write_parquet(str(same / f"{name}.parquet"))
    options = "FORMAT parquet, PARQUET_VERSION v2"
    duckdb.sql(f"COPY relation TO '{same / name}-v2.parquet' ({options})")
    write_ipc(pa.table(relation), same / f"{name}.arrow", None)


def main(folder: Path) -> None:
    rows = [request(i) for i in range(ROWS)]
    lines = (json.dumps(row, default=datetime.isoformat) + "\n" for row in rows)
    (folder / "log.jsonl").write_text("".join(lines))
    same = folder / "same"
    same.mkdir()
    table = pa.Table.from_pylist(rows)
    other = retyped(table, rows)
    with_pyarrow(table, other, same)
    for suffix, variant in [("", table), ("-types", other)]:
        with_polars(variant, "polars" + suffix, same)
        with_duckdb(variant, "duckdb" + suffix, same)
    unknown = "{'lat': 1}::VARIANT AS v, 'POINT (1 2)'::GEOMETRY AS g"
    duckdb.sql(
        f"COPY (SELECT *, {unknown} FROM '{same}/duckdb.parquet') "
        f"TO '{same}/duckdb-unknown.parquet' (GEOPARQUET_VERSION V2)"
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
