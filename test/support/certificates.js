import { execFileSync } from 'node:child_process';
import { chmodSync, chownSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Two authorities, and a server's certificate from the first for one name, such as `DNS:localhost`. */
export function makeCertificates(name, owner) {
  const home = mkdtempSync(join(tmpdir(), 'parquetry-tls-'));
  const openssl = (words) => execFileSync('openssl', words.split(' '), { cwd: home, stdio: 'ignore' });
  const request = 'req -newkey rsa:2048 -nodes';
  for (const ca of ['ca', 'other'])
    openssl(`${request} -x509 -days 2 -subj /CN=${ca} -keyout ${ca}.key -out ${ca}.pem`);
  openssl(`${request} -subj /CN=server -keyout server.key -out server.csr`);
  writeFileSync(join(home, 'names'), `subjectAltName = ${name}\n`);
  openssl('x509 -req -days 2 -in server.csr -CA ca.pem -CAkey ca.key -set_serial 1 -extfile names -out server.pem');
  chmodSync(home, 0o755);
  const [ca, other, cert, key] = ['ca.pem', 'other.pem', 'server.pem', 'server.key'].map((file) => join(home, file));
  chmodSync(key, 0o600);
  if (owner !== undefined && process.getuid() === 0) chownSync(key, owner, owner);
  return { ca, other, cert, key, remove: () => rmSync(home, { recursive: true }) };
}
