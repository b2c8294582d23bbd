import { afterAll, beforeAll, describe, expect, inject, test } from 'vitest';
import { parseAddress } from '../../../dist/sources/database/address.js';
import { makeCertificates } from '../../support/certificates.js';
import { withJobs } from '../../support/database.js';
import { PASSWORD, startPostgres } from '../../support/postgres.js';
import { project } from '../../support/project.js';
import { startMysql } from '../../support/services.js';

const NOBODY = 65534;

const SERVERS = {
  postgres: {
    owner: NOBODY,
    start: ({ cert, key }) => startPostgres({ ssl: 'on', ssl_cert_file: cert, ssl_key_file: key }),
    url: (host, port, settings) => `postgres://etl@${host}:${port}/postgres?${settings}`,
    query: 'SELECT ssl::int AS is_encrypted FROM pg_stat_ssl WHERE pid = pg_backend_pid()',
    host: (ca) => `sslmode=verify-full&sslrootcert=${ca}`,
    authority: (ca) => `sslmode=verify-ca&sslrootcert=${ca}`,
    encrypting: ['sslmode=require', 'sslMode=REQUIRE', 'requiressl=1', 'channel_binding=require'],
    verifying: ['ssl=true', 'sslmode=verify_full'],
  },
  mysql: {
    start: ({ cert, key }) => startMysql([`--ssl-cert=${cert}`, `--ssl-key=${key}`]),
    url: (host, port, settings) => `mysql://root@${host}:${port}/mysql?${settings}`,
    query:
      "SELECT variable_value <> '' AS is_encrypted FROM performance_schema.session_status WHERE variable_name = 'Ssl_cipher'",
    host: (ca) => `ssl-mode=VERIFY_IDENTITY&ssl-ca=${ca}`,
    authority: (ca) => `ssl-mode=VERIFY_CA&ssl-ca=${ca}`,
    encrypting: ['ssl-mode=REQUIRED', 'ssl=1'],
    verifying: ['verifyServerCertificate=true', 'ssl={"rejectUnauthorized":true}', 'ssl-verify-server-cert=1'],
  },
};

function userOf(url, query) {
  const user = withJobs(project({ PASSWORD }), { url, password_file: 'PASSWORD' });
  user.write({ 'jobs.yaml': user.jobs({ query }) });
  return user;
}

describe.each([
  ['postgres', 'DNS:localhost', 'localhost', '127.0.0.1'],
  ['postgres', 'IP:127.0.0.1', '127.0.0.1', 'localhost'],
  ['mysql', 'DNS:localhost', 'localhost', '127.0.0.1'],
  ['mysql', 'IP:127.0.0.1', '127.0.0.1', 'localhost'],
])('%s with a certificate for %s', (kind, name, rightHost, wrongHost) => {
  const { owner, start, url, query, host, authority, encrypting, verifying } = SERVERS[kind];
  let [files, server] = [];
  beforeAll(async () => {
    files = makeCertificates(name, owner);
    server = await start(files);
  });
  afterAll(async () => {
    await server?.stop();
    files?.remove();
  });
  async function expectEncrypted(where, settings) {
    const user = userOf(url(where, server.port, settings), query);
    await user.publish();
    expect(await user.query('FROM t'), settings).toEqual([{ is_encrypted: 1 }]);
  }
  async function expectRefused(where, settings) {
    expect(await userOf(url(where, server.port, settings), query).failure(), settings).toMatch(
      /^cannot connect.*certificate.*Check "ssl/i,
    );
  }

  test('is read where its host and authority are right, and refused where either is wrong', async () => {
    await expectEncrypted(rightHost, host(files.ca));
    await expectEncrypted(wrongHost, authority(files.ca));
    await expectRefused(wrongHost, host(files.ca));
    await expectRefused(rightHost, host(files.other));
    await expectRefused(rightHost, authority(files.other));
  });

  test.runIf(name.startsWith('IP'))('gets what other spellings ask for', async () => {
    for (const settings of encrypting) await expectEncrypted(rightHost, settings);
    for (const settings of verifying) await expectRefused(rightHost, settings);
  });
});

test.each([
  ...[
    'sslmode=require',
    'sslMode=require',
    'ssl=require',
    'requiressl=1',
    'gssencmode=require',
    'channelBinding=require',
  ].map((settings) => ['postgres', 'postgres', settings]),
  ...['requireSSL=true', 'useSSL=yes', 'tls=true', 'useSSL=true&ssl=false', 'ssl={}', 'ssl-mode=requried'].map(
    (settings) => ['mysql', 'mariadb', settings],
  ),
])('%s: a server with no TLS is refused for %s?%s', async (kind, server, settings) => {
  const user = userOf(SERVERS[kind].url('127.0.0.1', inject(`${server}Port`), settings), 'SELECT 1 AS one');
  expect(await user.failure()).toMatch(/^cannot connect.*"url"/);
});

test("PostgreSQL's variable still demands TLS where the URL has only ssl=false", async () => {
  const user = userOf(SERVERS.postgres.url('127.0.0.1', inject('postgresPort'), 'ssl=false'), 'SELECT 1 AS one');
  expect(await user.failure(undefined, [], { PGSSLMODE: 'require' })).toContain('does not support SSL');
});

test("a demand for Oracle's native encryption is refused, unless the connection has TLS", () => {
  for (const url of [
    'jdbc:oracle:thin:@//db:1521/x?oracle.net.encryption_client=REQUIRED',
    'oracle://db:1521/x?oracle.net.crypto_checksum_client=required',
    'jdbc:oracle:thin:@(DESCRIPTION=(ADDRESS=(PROTOCOL=TCP)(HOST=db))(SECURITY=(ENCRYPTION_CLIENT=REQUIRED)))',
  ])
    expect(() => parseAddress(url)).toThrow(/REQUIRED, which the driver would ignore/);
  expect(parseAddress('jdbc:oracle:thin:@tcps://db:2484/x?oracle.net.encryption_client=REQUIRED').location).toBe(
    'tcps://db:2484/x',
  );
});
