"""Packs one linked .pds archive with Spark. docs/scale.md is the manual.

    spark-submit pds_spark.py INPUT... -o URL --key FIELD,... [--value FIELD] [--shards N] [--keep N] [--pds COMMAND]

Spark reads, shuffles, schedules and retries. pds makes the keys, so they are those of `pds pack --key`.
"""

import argparse
import json
import math
import re
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from functools import partial, reduce
from pathlib import Path
from typing import IO, Any

import pyarrow as pa
from pyspark import StorageLevel
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

KEYS_A_SHARD = 1_000_000
BATCH_BYTES = 4 * 2**20
JSON_OPTIONS = {
    "ignoreNullFields": "false",
    "timeZone": "UTC",
    "timestampFormat": "yyyy-MM-dd'T'HH:mm:ss.SSSSSSXXX",
    "timestampNTZFormat": "yyyy-MM-dd'T'HH:mm:ss.SSSSSS",
}
# With enforceSchema, Spark would read every file under the header of one.
CSV_OPTIONS = {"header": "true", "multiLine": "true", "escape": '"', "mode": "FAILFAST", "enforceSchema": "false"}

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
    return write_lines(as_lines(dataframe), url, key, value, shards, keep, pds, dense)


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
    texts = lines.toDF("line").select(F.col("line").cast("binary"))
    # The rows are read once to count them, once to choose the ranges, and once to shuffle them.
    rows = texts.mapInArrow(partial(make_rows, pds, flags), "key binary, row binary").persist(StorageLevel.DISK_ONLY)
    try:
        count = shards or max(math.ceil(rows.count() / KEYS_A_SHARD), 1)
        ranges = rows.repartitionByRange(count, "key").select("row")
        stage = partial(stage_shard, pds, url, ["--dense"] if dense else [])
        receipts = [row.receipt for row in ranges.mapInArrow(stage, "receipt string").collect()]
    finally:
        rows.unpersist()
    options = ["--json", *(["--keep", str(keep)] if keep else [])]
    summary: dict[str, Any] = json.loads(run(pds, ["link", "-", "-o", url, *options], stdin="".join(receipts).encode()))
    return summary


def as_lines(dataframe: DataFrame) -> DataFrame:
    return dataframe.select(F.to_json(F.struct("*"), JSON_OPTIONS))


def make_rows(pds: str, flags: list[str], batches: Batches) -> Batches:
    with tempfile.TemporaryDirectory() as folder:
        records = Path(folder, "records.jsonl")
        if not write_column(batches, records):
            return
        with Path(folder, "rows").open("w+b") as rows:
            run(pds, ["rows", str(records), *flags], stdout=rows)
            rows.seek(0)
            while pairs := [line[:-1].split(b"\t", 1) for line in rows.readlines(BATCH_BYTES)]:
                yield pa.record_batch({"key": [key for key, _ in pairs], "row": [row for _, row in pairs]})


def stage_shard(pds: str, url: str, flags: list[str], batches: Batches) -> Batches:
    with tempfile.TemporaryDirectory() as folder:
        rows, shard = Path(folder, "rows.jsonl"), Path(folder, "shard.pds")
        if not write_column(batches, rows):
            return
        # Spark gives a task one core. The shard has just been made, so it needs no second check.
        run(pds, ["pack", str(rows), "-o", str(shard), "--threads", "1", *flags])
        yield pa.record_batch({"receipt": [run(pds, ["stage", str(shard), url, "--no-verify"]).decode()]})


def write_column(batches: Batches, path: Path) -> bool:
    """Writes one line for each row, and gives whether there were any."""
    with path.open("wb") as file:
        for batch in batches:
            file.writelines(line + b"\n" for line in batch.column(0).to_pylist())
        return file.tell() > 0


def run(pds: str, args: list[str], stdin: bytes = b"", stdout: IO[bytes] | int = subprocess.PIPE) -> bytes:
    done = subprocess.run([*shlex.split(pds), *args], input=stdin, stdout=stdout, stderr=subprocess.PIPE, check=False)
    said = done.stderr.decode(errors="replace")
    if done.returncode != 0:
        raise PdsError(said.strip() or f"pds: {args[0]} ended with status {done.returncode}")
    sys.stderr.write(said)
    return done.stdout


def read_lines(spark: SparkSession, path: str) -> DataFrame:
    """Reads a file, a folder of them or a glob, by its extension."""
    extension = re.sub(r"\.(gz|zst)$", "", path.rstrip("/").lower()).rpartition(".")[2]
    # In a table every cell is a string, as in `pds pack`, and so is one that comes from a folder such as zip=01234.
    spark.conf.set("spark.sql.sources.partitionColumnTypeInference.enabled", extension == "parquet")
    if extension == "parquet":
        return as_lines(spark.read.parquet(path, mergeSchema=True))
    if extension in ("csv", "tsv"):
        table = spark.read.options(**CSV_OPTIONS, sep="," if extension == "csv" else "\t").csv(path)
        line = F.col("line")
        # Spark puts U+FFFD in place of bytes that aren't UTF-8.
        refusal = F.raise_error(f"PdsError: pds: {path} is not UTF-8, or holds U+FFFD; convert it with iconv")
        return as_lines(table.fillna("")).toDF("line").select(F.when(line.contains("\ufffd"), refusal).otherwise(line))
    if extension in ("jsonl", "ndjson"):
        return spark.read.text(path).select("value")
    raise PdsError(f"pds: {path}: its extension is not .parquet, .csv, .tsv, .jsonl or .ndjson")


def main() -> None:
    parser = argparse.ArgumentParser(description="Packs one linked .pds archive with Spark.")
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help="Parquet, CSV or JSON Lines, by extension")
    parser.add_argument("-o", "--output", required=True, metavar="URL", help="r2://, s3://, or a shared path")
    parser.add_argument("--key", required=True, metavar="FIELD,...", help="as for pds pack")
    parser.add_argument("--value", metavar="FIELD", help="store only this field of each record")
    parser.add_argument("--shards", type=int, metavar="N", help="default: one for each million keys")
    parser.add_argument("--keep", type=int, metavar="N", help="keep this many versions")
    parser.add_argument("--dense", action="store_true", help="as for pds pack")
    parser.add_argument("--pds", default="pds", metavar="COMMAND", help="how the driver and the executors run pds")
    args = parser.parse_args()

    spark = SparkSession.builder.appName("pds").getOrCreate()
    try:
        lines = reduce(lambda a, b: a.union(b), (read_lines(spark, path) for path in args.inputs))
        summary = write_lines(lines, args.output, args.key, args.value, args.shards, args.keep, args.pds, args.dense)
    except (PdsError, PySparkException) as error:
        # A task's error comes inside Spark's traceback.
        sys.exit(str(error).rpartition("PdsError: ")[2].strip())
    finally:
        spark.stop()
    print(f"{summary['url']}: {summary['keys']:,} keys in {summary['shards']} shards, version {summary['version']}")


if __name__ == "__main__":
    main()
