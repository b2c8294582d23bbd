"""Usage: check_encoder.py READER FOLDER. Holds each of our files against DuckDB's of the same rows, and prints what it checked."""

import operator
import sys
from pathlib import Path

reader, folder = sys.argv[1:]
COMPARISONS = (operator.eq, operator.lt, operator.ge, operator.ne)


def probes(values):
    """A few of a column's values, and its ends."""
    found = sorted({value for value in values if value is not None and value == value})
    return found[:1] + found[-1:] + found[1 :: 1 + len(found) // 2]


def with_pyarrow(ours, reference):
    import pyarrow
    import pyarrow.compute
    import pyarrow.parquet

    table, expected = (pyarrow.parquet.read_table(path) for path in (ours, reference))
    table.validate(full=True)
    assert [str(field.type).count(":") for field in table.schema] == [str(field.type).count(":") for field in expected.schema]
    assert repr(table.to_pylist()) == repr(expected.to_pylist()), "the values differ"

    file = pyarrow.parquet.ParquetFile(ours)
    for index in range(file.num_row_groups):
        group, rows = file.metadata.row_group(index), file.read_row_group(index)
        for chunk in map(group.column, range(group.num_columns)):
            column, *steps = chunk.path_in_schema.split(".")
            values = rows[column].to_pylist()
            for step in steps:
                if step in ("list", "key_value"):
                    values = [item for value in values for item in value or [None]]
                elif step != "element":
                    values = [value and value[{"key": 0, "value": 1}.get(step, step)] for value in values]
            present = [value for value in values if value is not None]
            assert chunk.statistics.null_count == len(values) - len(present), chunk.path_in_schema
            if chunk.statistics.has_min_max:
                assert all(chunk.statistics.min <= value <= chunk.statistics.max for value in present), chunk.path_in_schema

    for field in table.schema:
        if pyarrow.types.is_nested(field.type):
            continue
        for value in probes(table[field.name].to_pylist()):
            for compare in COMPARISONS:
                condition = compare(pyarrow.compute.field(field.name), pyarrow.scalar(value, field.type))
                found = pyarrow.parquet.read_table(ours, columns=["c0"], filters=condition)
                assert found["c0"].equals(table.filter(condition)["c0"]), str(condition)


def with_polars(ours, reference):
    import polars

    table, expected = polars.read_parquet(ours), polars.read_parquet(reference)
    assert table.schema == expected.schema and repr(table.rows()) == repr(expected.rows()), "the values differ"
    for name, kind in table.schema.items():
        for value in [] if kind.is_nested() else probes(table[name].to_list()):
            for compare in COMPARISONS:
                condition = compare(polars.col(name), polars.lit(value, kind))
                assert polars.scan_parquet(ours).filter(condition).select("c0").collect().equals(table.filter(condition).select("c0")), str(condition)


def with_spark(ours, reference):
    from pyspark.sql import SparkSession, functions

    settings = {"spark.ui.enabled": "false", "spark.driver.host": "127.0.0.1", "spark.sql.session.timeZone": "UTC"}
    spark = SparkSession.builder.master("local[1]").config(map=settings).getOrCreate()
    table, expected = (spark.read.parquet(str(path)) for path in (ours, reference))
    rows, wanted = (one.selectExpr("to_json(struct(*))").collect() for one in (table, expected))
    assert table.schema == expected.schema and rows == wanted, "the values differ"
    # A checkpoint has no statistics to go by.
    whole = table.localCheckpoint()
    for name, kind in table.dtypes:
        for value in [] if "<" in kind else whole.selectExpr(f"min({name})", f"max({name})").first()[: 2 * (kind[:4] not in ("date", "time"))]:
            condition = functions.col(name) == value
            assert table.filter(condition).count() == whole.filter(condition).count(), str(condition)


references = sorted(Path(folder).glob("*.reference.parquet"))
for path in references:
    print(path.name, file=sys.stderr)
    globals()[f"with_{reader}"](path.with_name(path.name.replace(".reference", "")), path)
print(len(references))
