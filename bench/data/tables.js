// The benchmark's tables. Every value is a hash of its row's number, so each run makes the same ones.

const random = (salt) => `(hashint8extended(n, ${salt}) & 9223372036854775807)`;
const pick = (salt, choices) =>
  `(ARRAY[${choices.map((text) => `'${text}'`)}])[1 + ${random(salt)} % ${choices.length}]`;

/** 20 columns of the usual types, in 30 partitions that are spread evenly over the table. */
export function narrowTable(name, rows) {
  return `CREATE UNLOGGED TABLE IF NOT EXISTS ${name} AS SELECT
    n AS id,
    (2015 + ${random(1)} % 10)::int AS taxyr,
    ${pick(2, ['Y', 'N', 'D'])} AS cur,
    lpad((${random(3)} % 100000000000000)::text, 14, '0')::varchar(30) AS parid,
    (${random(4)} % 10)::smallint AS seq,
    ${pick(5, ['202', '203', '211', '299', '517', '590', 'EX'])} AS class,
    'Owner ' || ${random(6)} % 500000 AS owner,
    ${random(7)} % 9000 || ${pick(8, [' Alder St', ' Birch Ave, rear', ' Cedar Rd', ' "Old" Dock Ln'])} AS address,
    ${pick(9, ['Northfield', 'Lakeside', 'Elm Grove', 'Riverton'])} AS city,
    (${random(10)} % 100000000 / 100.0)::numeric(12, 2) AS land_value,
    (${random(11)} % 1000000000 / 100.0)::numeric(12, 2) AS building_value,
    nullif(${random(12)} % 5 * 2500, 0)::numeric(10, 0) AS exemption,
    (${random(13)} % 20000)::int AS area,
    41 + ${random(14)} % 1000000 / 1000000.0::float8 AS latitude,
    -88 + ${random(15)} % 1000000 / 1000000.0::float8 AS longitude,
    ${random(16)} % 2 = 0 AS occupied,
    DATE '1950-01-01' + (${random(17)} % 27000)::int AS built_on,
    TIMESTAMP '2015-01-01' + ${random(18)} % 300000000000000 * INTERVAL '1 microsecond' AS entered_at,
    TIMESTAMPTZ '2020-01-01Z' + ${random(19)} % 150000000 * INTERVAL '1 second' AS updated_at,
    CASE WHEN ${random(20)} % 4 = 0 THEN md5(n::text) END AS note
  FROM generate_series(1::bigint, ${rows}) n`;
}

/** The same table, loaded from PostgreSQL's text dump of it. */
export function narrowTableInMariadb(name) {
  return `CREATE DATABASE bench CHARACTER SET utf8mb4; USE bench; SET time_zone = '+00:00';
    CREATE TABLE ${name} (id BIGINT PRIMARY KEY, taxyr INT, cur VARCHAR(1), parid VARCHAR(30), seq SMALLINT,
      class VARCHAR(3), owner VARCHAR(50), address VARCHAR(80), city VARCHAR(30), land_value DECIMAL(12, 2),
      building_value DECIMAL(12, 2), exemption DECIMAL(10, 0), area INT, latitude DOUBLE, longitude DOUBLE,
      occupied BOOLEAN, built_on DATE, entered_at DATETIME(6), updated_at TIMESTAMP NULL, note VARCHAR(32));
    LOAD DATA LOCAL INFILE 'dump' INTO TABLE ${name} (id, taxyr, cur, parid, seq, class, owner, address, city,
      land_value, building_value, exemption, area, latitude, longitude, @occupied, built_on, entered_at, @updated, note)
    SET occupied = (@occupied = 't'), updated_at = left(@updated, 19)`;
}

/** Tables of 6 columns. No two hold the same row. */
export function smallTables(names, rows) {
  const tables = names.map(
    (name, index) => `CREATE TABLE ${name} AS SELECT
      n AS id,
      'Name ' || ${random(1)} % 500000 AS name,
      ${pick(2, ['new', 'paid', 'sent'])} AS status,
      (${random(3)} % 1000000 / 100.0)::numeric(12, 2) AS amount,
      ${random(4)} % 2 = 0 AS active,
      TIMESTAMP '2020-01-01' + ${random(5)} % 150000000 * INTERVAL '1 second' AS updated_at
    FROM generate_series(${index * rows + 1}::bigint, ${(index + 1) * rows}) n`,
  );
  return tables.join(';');
}

/** 400 columns in an assessor's mix (58% text, 35% decimal, the rest dates), two thirds NULL, in 75 partitions. */
export function wideTable(name, rows) {
  const columns = Array.from({ length: 396 }, (_, index) => {
    const number = random(index + 10);
    const kind = (index * 37) % 100;
    let [value, type] = [`TIMESTAMP '2000-01-01' + ${number} % 9000 * INTERVAL '1 day'`, 'timestamp'];
    if (kind < 93) [value, type] = [`${number} % ${10 ** (2 + (index % 5))}`, 'numeric(10, 0)'];
    if (kind < 58) [value, type] = [`'c' || ${number} % ${10 ** (1 + (index % 4))}`, 'varchar(20)'];
    return `(CASE WHEN ${random(index + 1000)} % 3 = 0 THEN ${value} END)::${type} AS field${index}`;
  });
  return `CREATE UNLOGGED TABLE IF NOT EXISTS ${name} AS SELECT
    n AS id,
    lpad((${random(1)} % 96000000000000)::text, 14, '0')::varchar(30) AS parid,
    (2000 + ${random(2)} % 25)::int AS taxyr,
    ${pick(3, ['Y', 'N', 'D'])} AS cur,
    ${columns}
  FROM generate_series(1::bigint, ${rows}) n`;
}

/** 96 ranges of parcel ids, one line for ids outside them all, and one for NULL. */
export function widePredicates() {
  const id = (number) => `'${String(number).padStart(14, '0')}'`;
  const ranges = Array.from(
    { length: 96 },
    (_, index) => `parid BETWEEN ${id(index * 1e12)} AND ${id((index + 1) * 1e12 - 1)}`,
  );
  return [...ranges, `parid NOT BETWEEN ${id(0)} AND ${id(96e12 - 1)}`, 'parid IS NULL'].join('\n');
}
