# yaml-language-server: $schema=jobs.schema.json
# A made-up county assessor. The build makes its database from samples/assessor.sql; the image has its own.

connections:
  assessor:
    url: duckdb:${SAMPLE_DATABASE:-samples/assessor.duckdb}
    # For a real server:
    #   url: postgres://db:5432/assessor
    #   user: etl
    #   password_file: ../secrets/DB_PASSWORD

jobs:
  # Parcels, in chunks that are proved to hold each row once. Only the partitions named here are replaced.
  pardat:
    source: { type: database, connection: assessor, table: iasworld.pardat, predicates: predicates.sql }
    partition_by: [taxyr, cur]
    partitions:
      taxyr:
        min: ${FIRST_YEAR:-2023}
      cur: [Y, D]
    checks: { min_rows: 1000, unique: [parid, taxyr, cur], not_null: [taxyr], each_row: ["seq >= 0"] }

  # Sales, in chunks that need no setting, with a computed partition column.
  sales:
    source: { type: database, connection: assessor, table: iasworld.sales }
    select: ["*", "year(saledt) AS sale_year"]
    partition_by: [sale_year]

  classes:
    source: { type: csv, path: samples/classes.tsv, header: false, columns: [class, label] }

  permits:
    source: { type: csv, path: samples/permits.csv }
    types: { amount: "decimal(12,2)" }
    lookups: [{ table: classes, match: { class: class }, columns: [label] }]
    filter: status <> 'void'

  value_by_class:
    source:
      type: sql
      query: |
        SELECT taxyr, label, count(*) AS parcels, sum(land_value + building_value) AS total_value
        FROM pardat JOIN classes USING (class)
        WHERE cur = 'Y'
        GROUP BY ALL ORDER BY ALL
