# yaml-language-server: $schema=jobs.schema.json
# Check it with "parquetry plan jobs.yaml", and run it with "parquetry run jobs.yaml".

jobs:
  # Each job makes the table of its name, in target/final/.
  orders:
    source: { type: csv, path: orders.csv }
    types: { price: "decimal(10,2)" }
    select: ["*", "year(ordered_on) AS year"]
    partition_by: [year]
    checks: { min_rows: 1, unique: [order_id] }

  revenue:
    source:
      type: sql
      query: SELECT year, sum(quantity * price) AS revenue FROM orders GROUP BY year ORDER BY year

#   customers:
#     source: { type: database, connection: shop, table: public.customers }
#
# connections:
#   shop:
#     url: postgres://localhost:5432/shop
#     user: ${DB_USER:-etl}
#     password_file: secrets/DB_PASSWORD
