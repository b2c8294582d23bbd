import polars
from common import job, plain_input

TYPES = {"BIGINT": polars.Int64, "DOUBLE": polars.Float64, "VARCHAR": polars.String}

with plain_input() as path:
    rows = polars.scan_csv(path, separator="\t", schema={column["name"]: TYPES[column["type"]] for column in job.columns})
    folders = polars.PartitionBy(job.out, key=job.partitionBy, include_key=False)
    rows.sink_parquet(folders, compression="zstd", compression_level=1, mkdir=True)
