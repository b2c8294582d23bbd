import { ParquetryError, toFault, unlessThrown } from '../../support/errors.js';
import type { Remote, Reply } from './download.js';

/** Parameters that sign a request, and say nothing of which file it is for. */
const SIGNING =
  /(key|keyid|token|sig|signature|secret|pass|password|pwd|credentials?|auth|authorization)$|^(expires|policy|x-(amz|goog)-.*|s[eptv])$/i;

/** Errors do not repeat the URL, which may hold a secret. */
export function httpRemote(text: string): Remote {
  if (!URL.canParse(text) || !/^https?:/i.test(text)) {
    throw new ParquetryError('a location is not a valid http://, https:// or s3:// URL. Check the job.');
  }
  const url = new URL(text);
  const headers: Record<string, string> = { 'accept-encoding': 'identity' };
  if (url.username || url.password) {
    const login = [url.username, url.password].map((part) => decodeURIComponent(part)).join(':');
    headers.authorization = `Basic ${Buffer.from(login).toString('base64')}`;
  }
  const plain = new URLSearchParams([...url.searchParams].filter(([name]) => !SIGNING.test(name))).toString();
  const query = plain && `?${plain}`;
  const path = url.pathname.slice(1);
  const address = url.origin + url.pathname + url.search;
  return {
    label: url.origin + url.pathname + query,
    name: (unlessThrown(() => decodeURI(path)) ?? path) + query,
    identity: address,
    hasSecret: 'authorization' in headers || [...url.searchParams.keys()].some((name) => SIGNING.test(name)),
    request: (copies, signal) => request(new URL(address), headers, copies, signal),
  };
}

async function request(
  url: URL,
  common: Record<string, string>,
  { have, resume }: Parameters<Remote['request']>[0],
  signal: AbortSignal,
): Promise<Reply> {
  const headers = { ...common };
  if (have) headers[have.includes('"') ? 'if-none-match' : 'if-modified-since'] = have;
  if (resume) Object.assign(headers, { range: `bytes=${resume.bytes}-`, 'if-range': resume.stamp });
  const http = await import('../../support/http.js');
  const body = await http.request(url, { headers, signal }).catch((error: unknown) => {
    if (error instanceof ParquetryError) throw error;
    const { kind, message } = toFault(error);
    throw new ParquetryError(message, /ENOTFOUND|certificate/.test(message) ? kind : 'passing');
  });
  const { statusCode: status = 0, headers: given } = body;
  const stamp = given.etag ?? given['last-modified'];
  const [, start, total] = /^bytes (\d+)-\d+\/(\d+)$/.exec(given['content-range'] ?? '') ?? [];
  // Some servers ignore the condition.
  const isUnchanged = status === 304 || (status === 200 && have !== undefined && given.etag === have);
  if (status === 200 && !isUnchanged) {
    const length = given['content-length'];
    return { is: 'sent', body, start: 0, total: length === undefined ? undefined : Number(length), stamp };
  }
  if (status === 206 && resume && Number(start) === resume.bytes && stamp === resume.stamp) {
    return { is: 'sent', body, start: resume.bytes, total: Number(total), stamp };
  }
  body.destroy();
  if (isUnchanged) return { is: 'unchanged' };
  if (status === 404 || status === 410) return { is: 'missing' };
  if (resume && (status === 206 || status === 416)) return request(url, common, { have }, signal);
  const isPassing = status >= 500 || status === 408 || status === 429;
  throw new ParquetryError(
    `the server answered HTTP ${status}.${isPassing ? '' : ' Check the URL, and your access to it.'}`,
    isPassing ? 'passing' : 'lasting',
  );
}
