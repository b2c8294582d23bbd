import { createHash } from 'node:crypto';

export function sha256Of(text: string): string {
  return createHash('sha256').update(text).digest('hex');
}

/** Stands for plain data, but for its keys named `ignored`. */
export function fingerprint(value: unknown, ...ignored: string[]): string {
  return sha256Of(JSON.stringify(value, (key, inner: unknown) => (ignored.includes(key) ? undefined : inner))).slice(
    0,
    32,
  );
}
