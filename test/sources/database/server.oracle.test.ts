// Needs a real Oracle: ORACLE_URL (oracle://user:password@host:port/service), or Docker and ORACLE_IMAGE.
// The user must be one made for this: its table T and view V are dropped.
import { setTimeout as sleep } from 'node:timers/promises';
import oracledb from 'oracledb';
import { GenericContainer, Wait } from 'testcontainers';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { withJobs } from '../../support/database.js';
import { databaseSuite } from '../../support/database-suite.js';
import { project } from '../../support/project.js';

let url = process.env.ORACLE_URL;
let container: { stop(): Promise<unknown> } | undefined;
let connection: oracledb.Connection;

beforeAll(async () => {
  if (!url) {
    const started = await new GenericContainer(process.env.ORACLE_IMAGE ?? 'gvenzl/oracle-free:slim-faststart')
      .withEnvironment({ ORACLE_PASSWORD: 'testing', APP_USER: 'etl', APP_USER_PASSWORD: 'testing' })
      .withExposedPorts(1521)
      .withWaitStrategy(Wait.forLogMessage('DATABASE IS READY TO USE!'))
      .withStartupTimeout(500_000)
      .start();
    container = started;
    url = `oracle://etl:testing@${started.getHost()}:${started.getMappedPort(1521)}/FREEPDB1`;
  }
  const { username, password, host, pathname } = new URL(url);
  connection = await oracledb.getConnection({
    user: decodeURIComponent(username),
    password: decodeURIComponent(password),
    connectString: host + pathname,
  });
});

afterAll(async () => {
  await connection?.close();
  await container?.stop();
});

async function execute(sql) {
  for (const statement of sql.split(';')) await connection.execute(statement, [], { autoCommit: true });
  // Without further grants the SCN comes from the clock, and may be some seconds behind.
  await sleep(6000);
}

async function open(sql, files = {}) {
  for (const object of ['VIEW v', 'TABLE t PURGE']) await connection.execute(`DROP ${object}`).catch(() => {});
  await execute(sql);
  return withJobs(project(files), { url }, { execute });
}

databaseSuite({
  open,
  numbers: (count) => `(SELECT CAST(LEVEL AS NUMBER(9)) AS n FROM DUAL CONNECT BY LEVEL <= ${count})`,
});

test('values arrive exact', async () => {
  const user = await open(`CREATE TABLE t AS SELECT -0.05 AS bare, CAST(0.5 AS NUMBER(38, 37)) AS fixed, 0.1f AS single,
    TO_DATE('0024-03-10 02:30:00', 'YYYY-MM-DD HH24:MI:SS') AS early, TO_DATE('1500-02-29', 'YYYY-MM-DD') AS julian,
    CAST(TIMESTAMP '2024-03-10 02:30:00.123456789' AS TIMESTAMP(9)) AS nanos, TIMESTAMP '2024-01-01 01:00:00 +01:00' AS zoned,
    TO_CLOB('a,"b"') AS note, TO_NCLOB('é') AS national, TO_BLOB(HEXTORAW('00FF')) AS picture FROM DUAL`);
  await user.publish(user.jobs());
  expect(await user.query('FROM t')).toEqual([
    {
      BARE: '-0.05',
      FIXED: `0.5${'0'.repeat(36)}`,
      SINGLE: 0.1,
      EARLY: '0024-03-10 02:30:00',
      JULIAN: '1500-02-29 00:00:00',
      NANOS: '2024-03-10 02:30:00.123456789',
      ZONED: '2024-01-01 00:00:00+00',
      NOTE: 'a,"b"',
      NATIONAL: 'é',
      PICTURE: '\\x00ff',
    },
  ]);
});
