// Preloaded in place of an Oracle server. It keeps the real driver's constants, runs statements on PostgreSQL,
// and gives values in the forms that the driver does: `.5` for a number fetched as text, a rounded double for one
// that is not, a Date for a date, a handle for a LOB, and NULL for the empty string.
import { appendFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import oracledb from 'oracledb';
import { connectPostgres, PASSWORD } from './postgres.js';

const { folder, port, database } = JSON.parse(process.env.ORACLE_STAND_IN);

const SYSTEM_SCHEMAS = "('pg_catalog', 'information_schema')";

/** The dictionary views, as far as they are asked for. */
const DICTIONARY = {
  ALL_TABLES: `SELECT upper(schemaname) AS owner, upper(tablename) AS table_name, 'NO' AS nested, 'N' AS secondary,
    'NO' AS dropped, 'N' AS temporary, NULL AS iot_name FROM pg_tables`,
  ALL_VIEWS: 'SELECT upper(schemaname) AS owner, upper(viewname) AS view_name FROM pg_views',
  ALL_USERS: `SELECT upper(nspname) AS username, 'Y' AS oracle_maintained FROM pg_namespace WHERE nspname IN ${SYSTEM_SCHEMAS}`,
  ALL_CONSTRAINTS: `SELECT upper(table_schema) AS owner, upper(table_name) AS table_name, constraint_name,
    left(constraint_type, 1) AS constraint_type, 'ENABLED' AS status FROM information_schema.table_constraints`,
  ALL_CONS_COLUMNS: `SELECT upper(table_schema) AS owner, constraint_name, upper(column_name) AS column_name,
    ordinal_position AS position FROM information_schema.key_column_usage`,
};

const REWRITES = [
  [/\b(ALL_[A-Z_]+)( [a-z]\b)?/g, (_, view, alias) => `(${DICTIONARY[view]})${alias ?? ' dictionary'}`],
  [/SYS_CONTEXT\([^)]*\)/g, 'upper(current_schema)'],
  [/RAWTOHEX\(STANDARD_HASH\(/g, 'md5(concat('],
  [/TO_NUMBER\((SUBSTR\(.*, 1, 15\)), 'X+'\)/g, "('x' || $1)::bit(60)::bigint"],
  [/"[^"]+"/g, (name) => name.toLowerCase()],
  [/ AS OF SCN \d+/g, ''],
  [/TO_(?:DATE|TIMESTAMP)\(('[^']*'), '[^']*'\)/g, '$1::timestamp'],
  [/FROM_TZ\(([^,]*), '\+00:00'\)/g, "timezone('UTC', $1)"],
  [/SYS_EXTRACT_UTC\(/g, "timezone('UTC', "],
  [/SYYYY/g, '" "YYYY'],
  [/FF9/g, 'US"000"'],
  [/(TO_CHAR|JSON_SERIALIZE)\(("[^"]*")\)/g, '$2::text'],
  [/ROWNUM = 1/, 'true LIMIT 1'],
  [/SAMPLE \(/, 'TABLESAMPLE BERNOULLI ('],
  // A physical row id has 18 characters of base 64.
  [/ROWIDTOCHAR\(ROWID\)/, "lpad(translate(ctid::text, '(,)', '+/+'), 18, 'A')"],
  [/CHARTOROWID\('A*\+(\d+)\/(\d+)\+'\)/g, "'($1,$2)'"],
  [/ROWID/g, 'ctid'],
  [/DBMS_RANDOM\.VALUE/, 'random()'],
];

/** By PostgreSQL's type id. `text` columns whose name starts with clob stand for CLOBs. */
const TYPES = {
  17: 'BLOB',
  20: 'NUMBER',
  23: 'NUMBER',
  114: 'JSON',
  142: 'BFILE',
  700: 'BINARY_FLOAT',
  701: 'BINARY_DOUBLE',
  1082: 'DATE',
  1114: 'TIMESTAMP',
  1184: 'TIMESTAMP_TZ',
  1186: 'INTERVAL_DS',
  1700: 'NUMBER',
};

const record = (entry) => appendFileSync(join(folder, 'calls.jsonl'), `${JSON.stringify(entry)}\n`);
const failure = (code, more) =>
  Object.assign(new Error(`${code}: from the stand-in\nHelp: https://example.invalid/${code}`), { code, ...more });

/** faults.json lists `{ when, code, times, hang }`. Files count the times, since several processes share them. */
async function injectFault(call) {
  const path = join(folder, 'faults.json');
  for (const [index, { when, code, times = 1000, hang, ...more }] of (existsSync(path)
    ? JSON.parse(readFileSync(path))
    : []
  ).entries()) {
    for (let time = 0; time < times && new RegExp(when).test(call); time++) {
      try {
        writeFileSync(join(folder, `fault-${index}-${time}`), '', { flag: 'wx' });
      } catch {
        continue;
      }
      await new Promise((_, reject) => hang || reject(failure(code, more)));
    }
  }
}

function metadata({ name, dataTypeID: id, dataTypeModifier: modifier }) {
  const isDate = id === 1114 && modifier === 0;
  const dbType = oracledb[`DB_TYPE_${name.startsWith('clob') ? 'CLOB' : isDate ? 'DATE' : (TYPES[id] ?? 'VARCHAR')}`];
  const declared = { precision: (modifier - 4) >> 16, scale: (((modifier - 4) & 0x7ff) ^ 0x400) - 0x400 };
  const number = id !== 1700 ? { precision: 38, scale: 0 } : modifier < 0 ? { precision: 0, scale: -127 } : declared;
  const size = dbType === oracledb.DB_TYPE_VARCHAR ? { byteSize: modifier < 0 ? 30 : modifier - 4 } : {};
  return {
    name: name.toUpperCase(),
    dbType,
    dbTypeName: dbType.columnTypeName,
    ...(dbType === oracledb.DB_TYPE_NUMBER ? number : size),
  };
}

function driverValue(text, { dbTypeName }, fetchType) {
  if (!text) return null;
  if (dbTypeName === 'NUMBER' && fetchType === oracledb.DB_TYPE_VARCHAR)
    return text
      .replace(/(\.\d*?)0+$/, '$1')
      .replace(/\.$/, '')
      .replace(/^(-?)0\./, '$1.');
  if (dbTypeName === 'BINARY_FLOAT') return Math.fround(Number(text));
  if (/NUMBER|DOUBLE/.test(dbTypeName)) return Number(text);
  if (/DATE|TIMESTAMP/.test(dbTypeName)) return new Date(text);
  if (dbTypeName === 'BLOB' && fetchType) return Buffer.from(text.slice(2), 'hex');
  return /LOB|JSON|INTERVAL/.test(dbTypeName) && !fetchType ? { handle: true } : text;
}

oracledb.initOracleClient = (options) => record({ thick: options });

oracledb.getConnection = async ({ password, ...settings }) => {
  record({ connect: settings });
  await injectFault('connect');
  if (password !== PASSWORD) throw failure('ORA-01017');
  const clients = [await connectPostgres(port, database)];
  const [client] = clients;
  await client.query('SET TimeZone = UTC');

  async function newScn() {
    clients.push(await connectPostgres(port, database));
    const [, { rows }] = await clients
      .at(-1)
      .query('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT pg_export_snapshot() AS id');
    const scn = `9007199254740993${process.hrtime.bigint()}`;
    writeFileSync(join(folder, scn), rows[0].id);
    return scn;
  }

  let transactionScn;

  async function query(sql) {
    const text = /^SELECT [^ ]+ FROM (DUAL|V\$DATABASE)$/.test(sql)
      ? `SELECT ${await newScn()}::numeric`
      : REWRITES.reduce((all, rule) => all.replace(...rule), sql);
    const scn = /AS OF SCN (\d+)/.exec(sql)?.[1] ?? transactionScn;
    try {
      await client.query(
        `BEGIN ISOLATION LEVEL REPEATABLE READ; ${scn ? `SET TRANSACTION SNAPSHOT '${readFileSync(join(folder, scn))}'` : ''}`,
      );
      return await client.query({ text, rowMode: 'array', types: { getTypeParser: () => String } });
    } catch (error) {
      throw failure(error.code === '42P01' ? 'ORA-00942' : 'ORA-00904', { message: error.message });
    } finally {
      await client.query('ROLLBACK');
    }
  }

  return {
    async execute(sql, _, { fetchTypeHandler, resultSet }) {
      record({ sql });
      await injectFault(sql);
      if (sql === 'SET TRANSACTION READ ONLY') transactionScn = await newScn();
      if (/^(ALTER SESSION|SET TRANSACTION)/.test(sql)) return {};
      const result = await query(sql);
      const metaData = result.fields.map(metadata);
      const fetchTypes = metaData.map((column) => fetchTypeHandler?.(column)?.type);
      const rows = result.rows.map((row) =>
        row.map((text, index) => driverValue(text, metaData[index], fetchTypes[index])),
      );
      if (!resultSet) return { metaData, rows };
      let taken = 0;
      async function getRows(count) {
        if (taken === 0) record({ fetch: count });
        await injectFault(`getRows from ${taken}`);
        taken += count;
        return rows.slice(taken - count, taken);
      }
      return { metaData, resultSet: { getRows, close: async () => {} } };
    },
    close: () => Promise.all(clients.map((each) => each.end())),
  };
};
