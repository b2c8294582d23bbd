import type { Readable } from 'node:stream';
import picomatch from 'picomatch';
import { ParquetryError } from '../../support/errors.js';
import { isHiddenFromReaders, mayBeHiddenData } from '../hidden.js';
import { aws, httpStatus } from '../s3/aws.js';
import type { S3Store } from '../s3/store.js';
import { openBucket } from '../staging/s3.js';
import type { Remote, Reply } from './download.js';

/** The objects that a key, a folder or a glob names, in order. A key that may not exist is taken on trust. */
export async function s3Remotes(
  location: string,
  isExact: boolean,
  onHidden?: (url: string) => void,
): Promise<Remote[]> {
  const [, bucket, path = ''] = /^s3[an]?:\/\/([\w.-]+)(?:\/(.*))?$/is.exec(location) ?? [];
  if (!bucket) throw new ParquetryError(`${location} is not like s3://bucket/key. Check the path.`);
  const store = await openBucket(bucket);
  const remote = (key: string): Remote => {
    const label = `s3://${bucket}/${key}`;
    return { label, name: key, identity: label, request: (copies, signal) => request(store, key, copies, signal) };
  };
  if (isExact) return [remote(path)];

  const literal = path.replace(/[*?[{].*/s, '');
  const keys = [...(await store.listPrefix(literal)).keys()];
  if (keys.includes(path) && !path.endsWith('/')) return [remote(path)];
  const folder = path.replace(/([^/])$/, '$1/');
  const inFolder = keys.filter(
    (key) => key.startsWith(folder) && !isHiddenFromReaders(key.slice(folder.length) || '/'),
  );
  const matches = literal === path ? () => false : picomatch(path);
  const found = inFolder.length > 0 ? inFolder : keys.filter((key) => matches(key) && !key.endsWith('/'));
  if (found.length === 0) throw new ParquetryError(`no file matches ${location}. Check the path.`);
  for (const key of inFolder.length > 0 ? keys : [])
    if (key.startsWith(folder) && mayBeHiddenData(key.slice(folder.length))) onHidden?.(remote(key).label);
  return found.map(remote);
}

/** A few of the keys in a folder. None if it may not be listed, since a job may have the right to its own prefix alone. */
export async function firstKeysIn(folder: string): Promise<string[]> {
  const [, , bucket = '', ...path] = folder.split('/');
  const { client } = await openBucket(bucket);
  return aws('S3', async () => {
    try {
      const { Contents = [] } = await client.listObjectsV2({
        Bucket: bucket,
        Prefix: `${path.join('/')}/`,
        MaxKeys: 100,
      });
      return Contents.flatMap(({ Key }) => Key ?? []);
    } catch (error) {
      if (httpStatus(error) === 403) return [];
      throw error;
    }
  });
}

function request(
  store: S3Store,
  key: string,
  { have, resume }: Parameters<Remote['request']>[0],
  abortSignal: AbortSignal,
): Promise<Reply> {
  return aws('S3', async (): Promise<Reply> => {
    const part = resume && { Range: `bytes=${resume.bytes}-`, IfMatch: resume.stamp };
    try {
      const reply = await store.client.getObject({ ...store.object(key), IfNoneMatch: have, ...part }, { abortSignal });
      const start = resume?.bytes ?? 0;
      const total = start + (reply.ContentLength ?? 0);
      return { is: 'sent', body: reply.Body as Readable, start, total, stamp: reply.ETag };
    } catch (error) {
      const status = httpStatus(error);
      if (status === 304) return { is: 'unchanged' };
      if (status === 404) return { is: 'missing' };
      if (resume && (status === 412 || status === 416)) return request(store, key, { have }, abortSignal);
      throw error;
    }
  });
}
