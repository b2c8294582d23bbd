import multiprocessing
import os
import zipfile
from pathlib import Path

import filings
import pyarrow
import pyarrow.compute
import pyarrow.csv
import pyarrow.parquet
from common import job

GROUP_ROWS = 120_000

archive = zipfile.ZipFile(job.input) if job.input.endswith(".zip") else None
names = [name for name in (archive.namelist() if archive else sorted(os.listdir(job.input))) if name.endswith(".xml")]


def tables(share):
    read = zipfile.ZipFile(job.input).read if archive else lambda name: Path(job.input, name).read_bytes()
    options = pyarrow.csv.ConvertOptions(strings_can_be_null=True, null_values=[""])
    concordance = pyarrow.csv.read_csv(job.concordance, convert_options=options).combine_chunks()
    documents = []
    for name in share:
        documents.append(filings.read(name, read(name)))
        if sum(len(document[1]) for document in documents) < GROUP_ROWS and name != share[-1]:
            continue
        columns = {
            column: pyarrow.concat_arrays([pyarrow.array(document[index], pyarrow.string()) for document in documents])
            for index, column in enumerate(("xpath", "position", "value"), 1)
        }
        for index, column in enumerate(filings.HEADER):
            repeats = [pyarrow.repeat(pyarrow.scalar(header[index], pyarrow.string()), len(xpaths)) for header, xpaths, *_ in documents]
            columns[column] = pyarrow.concat_arrays(repeats)
        matches = pyarrow.compute.index_in(columns["xpath"], concordance["xpath"])
        columns |= {ours: concordance[theirs].take(matches) for theirs, ours in filings.CONCORDANCE.items()}
        columns |= {column: pyarrow.nulls(len(matches), pyarrow.string()) for column in filings.UNINDEXED}
        yield pyarrow.table(columns)
        documents = []


def write(number):
    writer = None
    for table in tables(names[number * len(names) // job.cores : (number + 1) * len(names) // job.cores]):
        path = f"{job.out}/part-{number}.parquet"
        writer = writer or pyarrow.parquet.ParquetWriter(path, table.schema, compression="zstd", compression_level=1)
        writer.write_table(table)
    writer.close()


os.makedirs(job.out)
with multiprocessing.get_context("fork").Pool(job.cores) as pool:
    pool.map(write, range(job.cores))
