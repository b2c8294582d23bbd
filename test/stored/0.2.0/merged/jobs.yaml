# Release 0.2.0 ran this job after each of the files came, and made the target beside it. Change neither.
jobs:
  accounts:
    source: { type: csv, path: changes, key: [id] }
    partition_by: [region]
    mode: merge
