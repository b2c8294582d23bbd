import mysql from 'mysql2';
import { ParquetryError } from '../../../../support/errors.js';
import type { DatabaseColumn, Dialect } from '../../dialect.js';
import { dialect as own } from '../../mysql/index.js';
import { openSession } from '../../mysql/session.js';
import { BINARY_CHARSET, FLAGS, storedAs } from '../../mysql/types.js';
import type { Driving } from '../driving.js';
import { JdbcLink } from '../link.js';
import type { JdbcField } from '../types.js';

const { Types } = mysql;

/** By the jars' names. Any other type holds text or bytes. */
const TYPES: Record<string, number> = {
  TINYINT: Types.TINY,
  SMALLINT: Types.SHORT,
  MEDIUMINT: Types.INT24,
  INT: Types.LONG,
  INTEGER: Types.LONG,
  BIGINT: Types.LONGLONG,
  YEAR: Types.YEAR,
  DECIMAL: Types.NEWDECIMAL,
  BIT: Types.BIT,
  FLOAT: Types.FLOAT,
  DOUBLE: Types.DOUBLE,
  DATE: Types.DATE,
  DATETIME: Types.DATETIME,
  TIMESTAMP: Types.TIMESTAMP,
  TIME: Types.TIME,
  JSON: Types.JSON,
  GEOMETRY: Types.GEOMETRY,
};

const CODES = { lockWaitTimeout: 1205, tableChanged: 1412 };

const driving: Driving = {
  jar: 'the jar of com.mysql:mysql-connector-j (for jdbc:mariadb, of org.mariadb.jdbc:mariadb-java-client)',
  // They would take every TINYINT(1) for a boolean, and a YEAR for a date.
  properties: () => ({ tinyInt1isBit: 'false', yearIsDateType: 'false' }),
  streaming: (url) => (/^jdbc:mysql:(?!.*permitMysqlScheme)/i.test(url) ? 'row by row' : 'fetches'),
  noRows: 'LIMIT 0',
  storedAs: columnOf,
  explain({ code, message }) {
    if (code === CODES.lockWaitTimeout) return new ParquetryError(message, 'passing');
    return code === CODES.tableChanged ? new ParquetryError(message, 'stale') : undefined;
  },
};

export const dialect: Dialect = {
  ...own,
  connect: async (connection) => openSession(await JdbcLink.open(connection, driving)),
  selectItem,
};

/** The jars turn a zero date into NULL or an error, and a time past 24 hours into another. */
function selectItem(column: DatabaseColumn): string {
  const item = own.selectItem(column);
  return /^(date|datetime|timestamp|time)$/.test(column.from) ? `CAST(${item} AS CHAR)` : item;
}

function columnOf({ name, typeName, kind, precision, scale }: JdbcField): DatabaseColumn {
  const [base = '', sign] = typeName.split(' ');
  const columnType = TYPES[base] ?? Types.STRING;
  // A decimal's length counts the point and the sign.
  const marks = columnType === Types.NEWDECIMAL ? Number(scale > 0) + Number(!sign) : 0;
  const characterSet = kind === 'BLOB' ? BINARY_CHARSET : 0;
  const flags = sign ? FLAGS.unsigned : 0;
  return { name, ...storedAs({ columnType, columnLength: precision + marks, decimals: scale, characterSet, flags }) };
}
