"""Packs one linked .pds archive with Spark. docs/scale.md is the manual.

    spark-submit pds_spark.py INPUT... -o URL --key FIELD,... [OPTION...]

Spark fetches, shuffles, schedules and retries. pds parses tables and makes the keys, so they are those of `pds pack`.
"""

from __future__ import annotations

import argparse
import json
import math
import re
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from functools import partial, reduce
from itertools import chain, groupby, islice
from pathlib import Path
from typing import IO, Any
from urllib.parse import unquote

import pyarrow as pa
from pyspark import StorageLevel
from pyspark.errors import PySparkException
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql import types as T

KEYS_A_SHARD = 1_000_000
BATCH_BYTES = 4 * 2**20
WARNINGS_TO_SHOW = 20
JSON_OPTIONS = {
    "ignoreNullFields": "false",
    "timeZone": "UTC",
    "timestampFormat": "yyyy-MM-dd'T'HH:mm:ss.SSSSSSXXX",
    "timestampNTZFormat": "yyyy-MM-dd'T'HH:mm:ss.SSSSSS",
}
# Spark writes NaN as a string, and 12345678.0 as 1.2345678E7. So floats pass through it as strings with this mark.
FLOAT_MARK = "pds-float-8c1f5e07b3d94a62:"
MARKED_FLOAT = re.compile(rb'"' + FLOAT_MARK.encode() + rb'([^"]*)"')
# The flags of `pds pack` that the job passes on, for every input and for tables.
RECORD_FLAGS = ["--key", "--value", "--nan", "--on-error"]
TABLE_FLAGS = [
    *("--columns", "--numbers", "--decimal", "--json-columns", "--delimiter", "--quote", "--escape"),
    *("--skip-rows", "--comment", "--null", "--encoding", "--allow"),
]
# A row without a key holds a warning.
ROWS = "key binary, row binary, file string"

Batches = Iterator[pa.RecordBatch]


class PdsError(Exception):
    """A pds command failed. The message is its own."""


def write_pds(
    dataframe: DataFrame,
    url: str,
    key: Sequence[str],
    value: str | None = None,
    shards: int | None = None,
    keep: int | None = None,
    pds: str = "pds",
    dense: bool = False,
) -> dict[str, Any]:
    """Publishes each row as a record, and gives the summary of `pds link`. If a task fails, nothing goes live."""
    return write_lines(dataframe.select(as_json(dataframe)), url, key, value, shards, keep, pds, dense)


def write_lines(
    lines: DataFrame,
    url: str,
    key: Sequence[str],
    value: str | None,
    shards: int | None,
    keep: int | None,
    pds: str,
    dense: bool = False,
) -> dict[str, Any]:
    """The same for one column of JSON text, which is kept as it was written."""
    flags = ["--key", key if isinstance(key, str) else ",".join(key), *(["--value", value] if value else [])]
    records = lines.toDF("line").select(F.col("line").cast("binary"), F.lit("the DataFrame").alias("file"))
    return publish(records.mapInArrow(partial(rows_of_records, pds, flags), ROWS), url, shards, keep, pds, dense)


def publish(rows: DataFrame, url: str, shards: int | None, keep: int | None, pds: str, dense: bool) -> dict[str, Any]:
    # The rows are read to count them, to find the warnings, to choose the ranges, and to shuffle them.
    rows = rows.persist(StorageLevel.DISK_ONLY)
    try:
        count = shards or max(math.ceil(rows.count() / KEYS_A_SHARD), 1)
        for warning in rows.where(F.col("key").isNull()).select("row").distinct().take(WARNINGS_TO_SHOW):
            print(bytes(warning.row).decode(), file=sys.stderr)
        ranges = rows.where(F.col("key").isNotNull()).repartitionByRange(count, "key").select("row", "file")
        stage = partial(stage_shard, pds, url, ["--dense"] if dense else [])
        receipts = [row.receipt for row in ranges.mapInArrow(stage, "receipt string").collect()]
    finally:
        rows.unpersist()
    options = ["--json", *(["--keep", str(keep)] if keep else [])]
    linked = run(pds, ["link", "-", "-o", url, *options], stdin="".join(receipts).encode())
    sys.stderr.write(linked.stderr.decode())
    summary: dict[str, Any] = json.loads(linked.stdout)
    return summary


def read_rows(spark: SparkSession, path: str, pds: str, flags: list[str], table_flags: list[str]) -> DataFrame:
    """Reads a file, a folder of them or a glob, by its extension."""
    extension = re.sub(r"\.(gz|zst)$", "", path.rstrip("/").lower()).rpartition(".")[2]
    file = F.col("_metadata.file_path")
    if extension in ("csv", "tsv"):
        session = spark.newSession()
        # In a table every cell is a string, and so is one that comes from a folder such as zip=01234.
        session.conf.set("spark.sql.sources.partitionColumnTypeInference.enabled", False)
        # Only a reader that starts at the top knows where a quoted cell ends, so a file stays in one piece.
        for setting in ("maxPartitionBytes", "openCostInBytes"):
            session.conf.set(f"spark.sql.files.{setting}", 2**42)
        text = session.read.text(path, lineSep="\n")
        added = [F.concat(F.lit(f"{name}="), F.coalesce(text[name], F.lit(""))) for name in text.columns[1:]]
        size, cells = F.col("_metadata.file_size"), F.array(*added).cast("array<string>")
        lines = text.select(F.col("value").cast("binary"), file, size, cells.alias("cells"))
        return lines.mapInArrow(partial(rows_of_tables, pds, [*flags, *table_flags], extension), ROWS)
    if extension == "parquet":
        parquet = spark.read.parquet(path, mergeSchema=True)
        records = parquet.select(as_json(parquet).cast("binary").alias("line"), file)
    elif extension in ("jsonl", "ndjson"):
        records = spark.read.text(path).select(F.col("value").cast("binary"), file)
    else:
        raise PdsError(f"pds: {path}: its extension is not .parquet, .csv, .tsv, .jsonl or .ndjson")
    return records.mapInArrow(partial(rows_of_records, pds, flags), ROWS)


def as_json(dataframe: DataFrame) -> Column:
    return F.to_json(with_marked_floats(F.struct("*"), dataframe.schema), JSON_OPTIONS)


def with_marked_floats(column: Column, kind: T.DataType) -> Column:
    if not re.search(r'"(float|double)"', kind.json()):
        return column
    if isinstance(kind, T.StructType):
        fields = [with_marked_floats(column[one.name], one.dataType).alias(one.name) for one in kind.fields]
        return F.when(column.isNotNull(), F.struct(*fields))
    if isinstance(kind, T.ArrayType):
        return F.transform(column, lambda item: with_marked_floats(item, kind.elementType))
    if isinstance(kind, T.MapType):
        return F.transform_values(column, lambda _, item: with_marked_floats(item, kind.valueType))
    return F.concat(F.lit(FLOAT_MARK), column.cast("string"))


def rows_of_records(pds: str, flags: list[str], batches: Batches) -> Batches:
    for file, records in groupby(tuples_in(batches), lambda record: record[1]):
        lines = (MARKED_FLOAT.sub(lambda found: json.dumps(float(found[1])).encode(), line) for line, _ in records)
        # A task may have only a part of the file, so a line's number would mislead.
        yield from rows_of(pds, flags, lines, "records.jsonl", file, has_line_numbers=False)


def rows_of_tables(pds: str, flags: list[str], extension: str, batches: Batches) -> Batches:
    for file, group in groupby(tuples_in(batches), lambda line: line[1]):
        first, _, size, added = next(group)
        lines = chain([first], (line[0] for line in group))  # noqa: B031
        own_flags = [*flags, *(f"--add-column={cell}" for cell in added)]
        most_bytes = None if file.lower().endswith((".gz", ".zst", ".bz2")) else size
        yield from rows_of(pds, own_flags, lines, f"table.{extension}", file, most_bytes=most_bytes)


def rows_of(
    pds: str,
    flags: list[str],
    lines: Iterable[bytes],
    name: str,
    file: str,
    has_line_numbers: bool = True,
    most_bytes: int | None = None,
) -> Batches:
    """Copies lines of the user's `file` to a temporary one, and has pds make rows of that."""
    file = unquote(re.sub(r"^file:/+", "/", file))
    with tempfile.TemporaryDirectory() as folder, Path(folder, "rows").open("w+b") as rows:
        copy = Path(folder, name)
        with copy.open("wb") as written:
            written.writelines(line + b"\n" for line in lines)
            # The file may have ended without a line feed, as UTF-16 does.
            if most_bytes is not None and written.tell() == most_bytes + 1:
                written.truncate(most_bytes)
        place = re.escape(str(copy)) + ("" if has_line_numbers else r"(:\d+)*")
        try:
            said = run(pds, ["rows", str(copy), *flags], stdout=rows).stderr.decode()
        except PdsError as error:
            raise PdsError(for_the_job(re.sub(place, lambda _: file, str(error)))) from None
        rows.seek(0)
        while pairs := [line[:-1].split(b"\t", 1) for line in rows.readlines(BATCH_BYTES)]:
            yield batch_of([key for key, _ in pairs], [row for _, row in pairs], file)
        for warning in re.split(r"\n(?=\S)", re.sub(place, lambda _: file, said).strip()) if said else []:
            yield batch_of([None], [for_the_job(warning).encode()], file)


def batch_of(keys: Sequence[bytes | None], rows: list[bytes], file: str) -> pa.RecordBatch:
    return pa.RecordBatch.from_pydict({"key": pa.array(keys, pa.binary()), "row": rows, "file": [file] * len(rows)})


def stage_shard(pds: str, url: str, flags: list[str], batches: Batches) -> Batches:
    with tempfile.TemporaryDirectory() as folder:
        rows, files, shard = (Path(folder, name) for name in ("rows.jsonl", "files", "shard.pds"))
        with rows.open("wb") as row_lines, files.open("w", encoding="utf-8") as file_lines:
            for row, file in tuples_in(batches):
                row_lines.write(row + b"\n")
                file_lines.write(f"{file}\n")
        if rows.stat().st_size == 0:
            return

        def file_of(place: re.Match[str]) -> str:
            with files.open(encoding="utf-8") as names:
                return next(islice(names, int(place[1]) - 1, None)).rstrip("\n")

        try:
            # Spark gives a task one core. The shard has just been made, so it needs no second check.
            run(pds, ["pack", str(rows), "-o", str(shard), "--threads", "1", *flags])
        except PdsError as error:
            raise PdsError(for_the_job(re.sub(re.escape(str(rows)) + r":(\d+)", file_of, str(error)))) from None
        receipt = run(pds, ["stage", str(shard), url, "--no-verify"]).stdout.decode()
        yield pa.RecordBatch.from_pydict({"receipt": [receipt]})


def tuples_in(batches: Batches) -> Iterator[tuple[Any, ...]]:
    for batch in batches:
        yield from zip(*(column.to_pylist() for column in batch.columns))


def for_the_job(message: str) -> str:
    """Leaves out any advice about a flag that the job doesn't have."""
    problem, *advice = message.split("; ")
    known = {*RECORD_FLAGS, *TABLE_FLAGS, "--dense"}
    return "; ".join([problem, *(part for part in advice if known.issuperset(re.findall(r"--[a-z-]+", part)))])


def run(
    pds: str, args: list[str], stdin: bytes = b"", stdout: IO[bytes] | int = subprocess.PIPE
) -> subprocess.CompletedProcess[bytes]:
    done = subprocess.run([*shlex.split(pds), *args], input=stdin, stdout=stdout, stderr=subprocess.PIPE, check=False)
    if done.returncode != 0:
        said = done.stderr.decode(errors="replace").strip()
        raise PdsError(said or f"pds: {args[0]} ended with status {done.returncode}")
    return done


def main() -> None:
    parser = argparse.ArgumentParser(description="Packs one linked .pds archive with Spark.")
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help="Parquet, CSV or JSON Lines, by extension")
    parser.add_argument("-o", "--output", required=True, metavar="URL", help="r2://, s3://, or a shared path")
    for flag in (*RECORD_FLAGS, *TABLE_FLAGS):
        parser.add_argument(flag, dest=flag, action="append", required=flag == "--key", metavar="…", help="as for pack")
    parser.add_argument("--shards", type=int, metavar="N", help="default: one for each million keys")
    parser.add_argument("--keep", type=int, metavar="N", help="keep this many versions")
    parser.add_argument("--dense", action="store_true", help="as for pack")
    parser.add_argument("--pds", default="pds", metavar="COMMAND", help="how the driver and the executors run pds")
    args = parser.parse_args()
    flags, table_flags = (
        [f"{flag}={value}" for flag in names for value in getattr(args, flag) or []]
        for names in (RECORD_FLAGS, TABLE_FLAGS)
    )

    spark = SparkSession.builder.appName("pds").getOrCreate()
    try:
        inputs = (read_rows(spark, path, args.pds, flags, table_flags) for path in args.inputs)
        summary = publish(
            reduce(lambda a, b: a.union(b), inputs), args.output, args.shards, args.keep, args.pds, args.dense
        )
    except (PdsError, PySparkException) as error:
        # A task's error comes inside Spark's traceback.
        sys.exit(str(error).rpartition("PdsError: ")[2].strip())
    finally:
        spark.stop()
    print(f"{summary['url']}: {summary['keys']:,} keys in {summary['shards']} shards, version {summary['version']}")


if __name__ == "__main__":
    main()
