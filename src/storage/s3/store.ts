import { createHash, randomUUID } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { type PutObjectCommandInput, paginateListObjectsV2, S3 } from '@aws-sdk/client-s3';
import pLimit from 'p-limit';
import { ParquetryError } from '../../support/errors.js';
import { MEGABYTE } from '../../support/format.js';
import { mapConcurrently, pack } from '../../support/lists.js';
import { retry } from '../../support/retry.js';
import { readBytes, sha256OfStream } from '../files.js';
import type { Store } from '../store.js';
import { aws, awsErrorName, awsSettings, httpStatus, tolerating } from './aws.js';
import type { S3Location } from './location.js';

const PART_BYTES = 8 * MEGABYTE;
const MAX_PARTS = 10_000;
const PARALLEL_REQUESTS = 8;
const MAX_DELETES = 1000;

/** Object metadata by which a completed upload is known, if the reply to its completion was lost. */
const RECEIPT_HEADER = 'parquetry-upload';

export interface ListedObject {
  key: string;
  bytes: number;
  etag: string;
}

interface Receipt {
  mark: string;
  uploadId: string;
  etags: string[];
}

/** Held files are multipart uploads that have not been completed. */
export class S3Store implements Store {
  readonly location: string;
  readonly client: S3;
  readonly #place: S3Location;
  readonly #signal: AbortSignal | undefined;
  readonly #limit = pLimit(PARALLEL_REQUESTS);

  private constructor(place: S3Location, client: S3, signal: AbortSignal | undefined) {
    this.location = place.url;
    this.client = client;
    this.#place = place;
    this.#signal = signal;
  }

  /** `signal` stops uploads that are not committed yet. */
  static async open(place: S3Location, signal?: AbortSignal): Promise<S3Store> {
    const { AWS_ENDPOINT_URL, AWS_ENDPOINT_URL_S3 } = process.env;
    const settings = {
      ...awsSettings(),
      forcePathStyle: Boolean(AWS_ENDPOINT_URL || AWS_ENDPOINT_URL_S3),
      followRegionRedirects: true,
      // Content-MD5 guards every write instead: some S3-compatible stores refuse the newer checksums.
      requestChecksumCalculation: 'WHEN_REQUIRED',
      responseChecksumValidation: 'WHEN_REQUIRED',
    } as const;
    const region = await new S3(settings).config.region().catch(() => 'us-east-1');
    return new S3Store(place, new S3({ ...settings, region }), signal);
  }

  object(key: string): { Bucket: string; Key: string } {
    return { Bucket: this.#place.bucket, Key: this.#place.prefix + key };
  }

  read(key: string): Promise<Buffer | undefined> {
    return this.#read(key, {}, buffer);
  }

  async readEnd(key: string, length: number): Promise<Buffer> {
    return (await this.#read(key, { Range: `bytes=-${length}` }, buffer)) ?? this.#gone(key);
  }

  /** With an `etag`, only that version of the object will do. */
  async readRange(key: string, start: number, length: number, etag?: string): Promise<Buffer> {
    const part = { Range: `bytes=${start}-${start + length - 1}`, IfMatch: etag };
    return (await this.#read(key, part, buffer)) ?? this.#gone(key, etag);
  }

  async names(folder: string): Promise<string[]> {
    const keys = [...(await this.list(folder)).keys()];
    return keys.map((key) => key.slice(folder.length + 1)).filter((name) => !name.includes('/'));
  }

  async sha256(key: string): Promise<string> {
    return (await this.#read(key, {}, sha256OfStream)) ?? this.#gone(key);
  }

  async download(key: string, path: string, etag?: string): Promise<void> {
    if (!(await this.downloadIfThere(key, path, etag))) this.#gone(key, etag);
  }

  async downloadIfThere(key: string, path: string, etag?: string): Promise<boolean> {
    const save = (body: Readable): Promise<boolean> => pipeline(body, createWriteStream(path)).then(() => true);
    return (await this.#read(key, { IfMatch: etag }, save)) ?? false;
  }

  /** Stores a file, to be seen at once. */
  async upload(file: string, key: string): Promise<void> {
    const { size } = await stat(file);
    if (size > PART_BYTES) return this.reveal(await this.hold(file, key), key);
    await this.#limit(async () => {
      const body = checksummed(readBytes(file, 0, size));
      await this.#about(key, () => this.client.putObject({ ...this.object(key), ...body }));
    });
  }

  async write(key: string, contents: string | Buffer): Promise<void> {
    await this.#about(key, () => this.client.putObject(this.#whole(key, contents)));
  }

  create(key: string, text: string): Promise<boolean> {
    return this.#about(key, async () => {
      try {
        await this.client.putObject({ ...this.#whole(key, text), IfNoneMatch: '*' });
        return true;
      } catch (error) {
        if ([409, 412].includes(httpStatus(error) ?? 0)) return false;
        throw error;
      }
    });
  }

  list(folder: string): Promise<Map<string, number>> {
    return this.listPrefix(`${folder}/`);
  }

  async listPrefix(start: string): Promise<Map<string, number>> {
    const sizes = new Map<string, number>();
    await this.eachObject(start, ({ key, bytes }) => void sizes.set(key, bytes));
    return sizes;
  }

  /** In the order of their keys, until `visit` gives true. */
  eachObject(start: string, visit: (found: ListedObject) => boolean | undefined): Promise<void> {
    return this.#about(start, async () => {
      const { Bucket, Key: Prefix } = this.object(start);
      for await (const page of paginateListObjectsV2({ client: this.client }, { Bucket, Prefix })) {
        for (const { Key = '', Size = 0, ETag = '' } of page.Contents ?? [])
          if (visit({ key: Key.slice(this.#place.prefix.length), bytes: Size, etag: ETag })) return;
      }
    });
  }

  async remove(keys: readonly string[]): Promise<void> {
    for (const batch of pack(keys, MAX_DELETES, () => 1)) {
      const left = batch.length > 1 ? await this.#removeAtOnce(batch) : batch;
      await mapConcurrently(left, PARALLEL_REQUESTS, (key) =>
        this.#about(key, () => this.client.deleteObject(this.object(key))),
      );
    }
  }

  hold(file: string, key: string): Promise<string> {
    return this.#about(key, async () => {
      this.#signal?.throwIfAborted();
      const { size } = await stat(file);
      const partBytes = Math.max(PART_BYTES, Math.ceil(size / MAX_PARTS));
      const mark = randomUUID();
      const { UploadId = '' } = await this.client.createMultipartUpload({
        ...this.object(key),
        Metadata: { [RECEIPT_HEADER]: mark },
      });
      const parts = Array.from({ length: Math.ceil(size / partBytes) });
      // One limit for the parts of all files bounds the memory that they take.
      const etags = await mapConcurrently(parts, PARALLEL_REQUESTS, (_, index) =>
        this.#limit(async () => {
          this.#signal?.throwIfAborted();
          const bytes = readBytes(file, index * partBytes, Math.min(partBytes, size - index * partBytes));
          const part = { ...this.object(key), UploadId, PartNumber: index + 1, ...checksummed(bytes) };
          return (await this.client.uploadPart(part)).ETag ?? '';
        }),
      );
      return JSON.stringify({ mark, uploadId: UploadId, etags } satisfies Receipt);
    });
  }

  reveal(receipt: string, key: string): Promise<void> {
    const { mark, uploadId, etags }: Receipt = JSON.parse(receipt);
    const Parts = etags.map((ETag, index) => ({ ETag, PartNumber: index + 1 }));
    return this.#about(key, async () => {
      try {
        await this.client.completeMultipartUpload({
          ...this.object(key),
          UploadId: uploadId,
          MultipartUpload: { Parts },
        });
      } catch (error) {
        const head = await this.client.headObject(this.object(key)).catch(() => undefined);
        if (head?.Metadata?.[RECEIPT_HEADER] === mark) return;
        if (awsErrorName(error) !== 'NoSuchUpload') throw error;
        throw new ParquetryError(
          `the upload of ${key} was aborted, perhaps by a lifecycle rule. Delete that record, and run with --full-refresh.`,
        );
      }
    });
  }

  /** Another program's upload into the same folder is not ours to abort. */
  dropHeld(folder: string, ourKeys = /\/part-(\d+|[0-9a-f]{32})\.parquet$/): Promise<void> {
    return this.#about(folder, async () => {
      const { Bucket, Key: Prefix } = this.object(`${folder}/`);
      for (let more = true; more; ) {
        const { Uploads = [], IsTruncated = false } = await this.client.listMultipartUploads({ Bucket, Prefix });
        const ours = Uploads.filter(({ Key = '' }) => ourKeys.test(Key));
        await mapConcurrently(ours, PARALLEL_REQUESTS, ({ Key, UploadId }) =>
          tolerating('NoSuchUpload', this.client.abortMultipartUpload({ Bucket, Key, UploadId })),
        );
        more = IsTruncated && ours.length > 0;
      }
    });
  }

  /** Gives the keys that are left. Some stores refuse the whole request, over its checksum. */
  async #removeAtOnce(keys: readonly string[]): Promise<readonly string[]> {
    const Objects = keys.map((key) => ({ Key: this.object(key).Key }));
    try {
      const { Errors = [] } = await this.client.deleteObjects({
        Bucket: this.#place.bucket,
        Delete: { Objects, Quiet: true },
      });
      return Errors.map(({ Key = '' }) => Key.slice(this.#place.prefix.length));
    } catch {
      return keys;
    }
  }

  /** Undefined for a missing key. The SDK does not retry a body that breaks off, so that is done here. */
  #read<T>(
    key: string,
    part: { Range?: string; IfMatch?: string },
    use: (body: Readable) => Promise<T>,
  ): Promise<T | undefined> {
    return retry({ on: 'passing' }, async () => {
      const reply = await this.#about(key, () =>
        this.client.getObject({ ...this.object(key), ...part }).catch((error: unknown) => {
          if (httpStatus(error) === 412) this.#gone(key, part.IfMatch);
          if (httpStatus(error) !== 404 || awsErrorName(error) === 'NoSuchBucket') throw error;
        }),
      );
      return reply ? use(reply.Body as Readable) : undefined;
    });
  }

  #whole(key: string, contents: string | Buffer): PutObjectCommandInput {
    const ContentType = key.endsWith('.json') ? 'application/json' : undefined;
    return { ...this.object(key), ...checksummed(Buffer.from(contents)), ContentType };
  }

  #gone(key: string, etag?: string): never {
    if (etag)
      throw new ParquetryError(
        `${this.location}/${key} changed while it was being read. Run again once it is complete.`,
      );
    throw new ParquetryError(`${this.location}/${key} does not exist. Run its job with --full-refresh.`);
  }

  #about<T>(key: string, calls: () => Promise<T>): Promise<T> {
    return aws(`${this.location}/${key}`, calls);
  }
}

function checksummed(bytes: Buffer): { Body: Buffer; ContentMD5: string } {
  return { Body: bytes, ContentMD5: createHash('md5').update(bytes).digest('base64') };
}
