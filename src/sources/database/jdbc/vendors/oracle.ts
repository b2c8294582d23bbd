import type { Connection } from '../../../connection.js';
import type { Dialect, Session } from '../../dialect.js';
import { explain, waitOutDdl } from '../../oracle/errors.js';
import { openSession } from '../../oracle/session.js';
import { oracleSql } from '../../oracle/sql.js';
import { storedAs } from '../../oracle/types.js';
import type { Driving } from '../driving.js';
import { JdbcLink } from '../link.js';

/** The jar's names for types, where they are not our driver's. */
const TYPE_NAMES: Record<string, string> = {
  FLOAT: 'NUMBER',
  INTERVALDS: 'INTERVAL DAY TO SECOND',
  INTERVALYM: 'INTERVAL YEAR TO MONTH',
  'SYS.XMLTYPE': 'XMLTYPE',
};

const driving: Driving = {
  jar: 'the jar of com.oracle.database.jdbc:ojdbc11',
  // The server may not know Java's name for UTC, and would refuse the login.
  properties: () => ({ 'oracle.jdbc.timezoneAsRegion': 'false', 'oracle.net.keepAlive': 'true' }),
  explain: ({ message, state, isPassing }) =>
    explain(Object.assign(new Error(message), { isRecoverable: isPassing || state.startsWith('08') })),
  waitAfter: waitOutDdl,
  storedAs: ({ name, typeName, precision, scale }) =>
    storedAs({
      name,
      dbTypeName: TYPE_NAMES[typeName] ?? typeName,
      precision: typeName === 'FLOAT' ? 0 : precision,
      scale,
    }),
};

export const dialect: Dialect = { ...oracleSql, connect };

async function connect(connection: Connection): Promise<Session> {
  const link = await JdbcLink.open(connection, driving);
  // A commit after each statement would end a read-only transaction at once.
  await link.ask('begin');
  return openSession(link);
}
