# The release named by this folder ran these jobs, and made the target beside them. Change neither.
jobs:
  sales:
    source: { type: csv, path: sales }
    partition_by: [year, region]
    mode: append
    max_rejects: 1
  events:
    source: { type: json, path: events.jsonl }
  per_region:
    source: { type: sql, query: "SELECT region, count(*) AS n FROM sales GROUP BY region" }
