import connectorx
import pyarrow.dataset as dataset
from common import database_url, job

# It cuts the table up by itself, and needs no predicates.
table = connectorx.read_sql(database_url(), "SELECT * FROM t", return_type="arrow", partition_on="id", partition_num=job.cores)
parquet = dataset.ParquetFileFormat()
dataset.write_dataset(
    table,
    job.out,
    format=parquet,
    file_options=parquet.make_write_options(compression="zstd", compression_level=1),
    partitioning=job.partitionBy,
    partitioning_flavor="hive",
    min_rows_per_group=100_000,
)
