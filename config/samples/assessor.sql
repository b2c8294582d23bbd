-- A made-up assessor's database. Every value follows from a row number, so each build gives the same one.
CREATE SCHEMA iasworld;

CREATE TEMP TABLE parcels AS
SELECT
  n,
  printf('%02d%012d', 1 + n % 30, n * 7919) AS parid,
  ['010', '020', '020', '020', '030', '050', '090'][1 + n % 7] AS class,
  printf('%d %s', 1 + n * 37 % 9000, ['Alder St', 'Birch Ave', 'Cedar Rd', 'Dock Ln', 'Elm Ct'][1 + n % 5]) AS address
FROM range(20000) AS numbers(n);

CREATE TABLE iasworld.pardat AS
SELECT
  parid,
  taxyr::INTEGER AS taxyr,
  cur,
  (n % 3)::SMALLINT AS seq,
  class,
  address,
  (8000 + n * 131 % 90000 + (taxyr - 2020) * 412.25)::DECIMAL(12, 2) AS land_value,
  (CASE class WHEN '010' THEN 0 ELSE 40000 + n * 977 % 400000 END)::DECIMAL(12, 2) AS building_value,
  make_timestamp(taxyr, 1 + n % 12, 1 + n % 28, 8 + n % 9, n % 60, 0) AS updated_at
FROM parcels, range(2020, 2026) AS years(taxyr), (VALUES ('Y', 1), ('N', 5), ('D', 50)) AS states(cur, one_in)
WHERE n % one_in = 0;

CREATE TABLE iasworld.sales AS
SELECT
  n AS salekey,
  parid,
  DATE '2020-01-01' + (n * 53 % 2190)::INTEGER AS saledt,
  (55000 + n * 1543 % 600000)::DECIMAL(12, 0) AS price
FROM parcels
WHERE n % 3 = 0;
