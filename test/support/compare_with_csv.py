"""Exits 0 if pyarrow reads the same values from a table's folder as from a CSV dump of its source.

Usage: compare_with_csv.py FOLDER DUMP.csv KEY
"""
import sys

import pyarrow.csv as csv
import pyarrow.dataset as dataset

folder, dump, key = sys.argv[1:]
table = dataset.dataset(folder, partitioning="hive").to_table().sort_by(key)
options = csv.ConvertOptions(
    column_types=table.schema,
    null_values=[""],
    strings_can_be_null=True,
    quoted_strings_can_be_null=False,
    true_values=["t"],
    false_values=["f"],
)
source = csv.read_csv(dump, parse_options=csv.ParseOptions(newlines_in_values=True), convert_options=options)
source = source.sort_by(key)
assert sorted(table.column_names) == sorted(source.column_names), table.column_names
for name in source.column_names:
    assert table[name].equals(source[name]), f"column {name} differs"
print(table.num_rows)
