import { createHash } from 'node:crypto';
import { closeSync, openSync, writevSync } from 'node:fs';
import { readBytes } from '../storage/files.js';
import { FULL_DISK_REMEDY, ParquetryError } from '../support/errors.js';
import { sum } from '../support/lists.js';
import type { ColumnChunk } from './column.js';
import { encodeFooter, encodeRowGroup, type FooterEntries, MAGIC, movedRowGroups, TRAILER_BYTES } from './footer.js';
import type { Schema } from './schema.js';
import { ThriftReader } from './thrift.js';

/** Many smaller parts are joined first, since each call to hash one costs more than copying it. */
const SMALL_PART_BYTES = 4096;

export interface FileFacts {
  rows: number;
  bytes: number;
  sha256: string;
}

/** Writes one Parquet file, and hashes its bytes on the way. It must be closed, whether or not it is finished. */
export class FileWriter {
  readonly #descriptor: number;
  readonly #schema: Schema;
  readonly #hash = createHash('sha256');
  readonly #rowGroups: Buffer[] = [];
  #unwritten: Buffer[] = [MAGIC];
  #rows = 0;
  #bytes = MAGIC.length;

  constructor(
    readonly path: string,
    schema: Schema,
  ) {
    this.#descriptor = openSync(path, 'w');
    this.#schema = schema;
  }

  addRowGroup(chunks: readonly ColumnChunk[], rows: number): void {
    this.#rowGroups.push(encodeRowGroup(this.#schema, chunks, rows, this.#bytes));
    this.#rows += rows;
    this.#write(chunks.flatMap(({ pages }) => pages.parts));
  }

  /**
   * Copies the row groups of a file that was written with the same schema, and decodes no value.
   * False if the file is not the one that `facts` describe; this one is then of no use.
   */
  addFile(path: string, { rows, bytes, sha256 }: FileFacts, buffer: Buffer): boolean {
    const trailer = readBytes(path, bytes - TRAILER_BYTES, TRAILER_BYTES + 1);
    const end = trailer.length === TRAILER_BYTES ? bytes - TRAILER_BYTES - trailer.readUInt32LE() : -1;
    if (end < MAGIC.length) return false;

    const shift = this.#bytes - MAGIC.length;
    const hash = createHash('sha256').update(readBytes(path, 0, MAGIC.length));
    for (let offset = MAGIC.length; offset < end; offset += buffer.length) {
      const part = readBytes(path, offset, Math.min(buffer.length, end - offset), buffer);
      hash.update(part);
      this.#write([part]);
    }
    const footer = readBytes(path, end, bytes - end);
    if (hash.update(footer).digest('hex') !== sha256) return false;
    for (const rowGroup of movedRowGroups(new ThriftReader(footer), shift)) this.#rowGroups.push(rowGroup);
    this.#rows += rows;
    return true;
  }

  finish(entries: FooterEntries): FileFacts {
    this.#write([encodeFooter(this.#schema, this.#rowGroups, this.#rows, entries)]);
    return { rows: this.#rows, bytes: this.#bytes, sha256: this.#hash.digest('hex') };
  }

  close(): void {
    closeSync(this.#descriptor);
  }

  #write(added: readonly Buffer[]): void {
    this.#bytes += sum(added, ({ length }) => length);
    const all = this.#unwritten.concat(added);
    const length = sum(all, (part) => part.length);
    const parts = length < SMALL_PART_BYTES * all.length ? [Buffer.concat(all)] : all;
    this.#unwritten = [];
    for (const part of parts) this.#hash.update(part);
    if (writevSync(this.#descriptor, parts) === length) return;
    throw new ParquetryError(`ENOSPC: no space left for ${this.path}. ${FULL_DISK_REMEDY}`);
  }
}
