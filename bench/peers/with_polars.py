import re

import polars
from common import job, plain_input, source_columns

TYPES = {
    "BIGINT": polars.Int64,
    "BOOLEAN": polars.Boolean,
    "DOUBLE": polars.Float64,
    "TIMESTAMP": polars.Datetime("us"),
    "VARCHAR": polars.String,
}


def take_type(words):
    """Takes one of DuckDB's types from the start of a list of its words."""
    word = words.pop(0)
    if word == "STRUCT":
        fields = {}
        while words.pop(0) != ")":
            name = words.pop(0)
            fields[name] = take_type(words)
        found = polars.Struct(fields)
    else:
        found = TYPES[word]
    while words and words[0] == "[]":
        words.pop(0)
        found = polars.List(found)
    return found


schema = {column["name"]: take_type(re.findall(r"\w+|\[]|[(,)]", column["type"])) for column in source_columns()}
with plain_input() as path:
    rows = polars.scan_csv(path, separator=job.separator, schema=schema) if job.kind == "csv" else polars.scan_ndjson(path, schema=schema)
    if job.filter:
        rows = rows.filter(polars.sql_expr(job.filter))
    rows = rows.with_columns(**{name: polars.sql_expr(sql) for name, sql in job.derived.items()})
    out = polars.PartitionBy(job.out, key=job.partitionBy, include_key=False) if job.partitionBy else f"{job.out}/data.parquet"
    rows.sink_parquet(out, compression="zstd", compression_level=1, mkdir=True)
