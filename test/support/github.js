import { createVerify, generateKeyPairSync } from 'node:crypto';
import { serve } from './aws.js';

/** Stands in for GitHub's API for one App, with id 7, which is installed on the repository acme/data. */
export async function github(user) {
  const { privateKey, publicKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const dispatches = [];
  const isApp = (token) => {
    const [header, claims = '', signature = ''] = token.split('.');
    const isSigned = createVerify('RSA-SHA256').update(`${header}.${claims}`).verify(publicKey, signature, 'base64url');
    return isSigned && JSON.parse(Buffer.from(claims, 'base64url')).iss === '7';
  };
  user.variables.GITHUB_API_URL = await serve(({ method, url, headers }, body, reply) => {
    const [call, token] = [`${method} ${url}`, headers.authorization.replace('Bearer ', '')];
    if (call === 'GET /repos/acme/data/installation' && isApp(token)) return reply.end('{"id": 42}');
    if (call === 'POST /app/installations/42/access_tokens' && isApp(token))
      return reply.end('{"token": "installation-token"}');
    const workflow = /^POST \/repos\/acme\/data\/actions\/workflows\/(.*)\/dispatches$/.exec(call)?.[1];
    if (!workflow || token !== 'installation-token')
      return reply.writeHead(401).end(`{"message": "Bad credentials ${token}"}`);
    dispatches.push({ workflow, ...JSON.parse(body) });
    reply.writeHead(204).end();
  });
  return { dispatches, key: privateKey.export({ type: 'pkcs1', format: 'pem' }) };
}
