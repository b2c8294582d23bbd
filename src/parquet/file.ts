import type { Hash } from 'node:crypto';
import { closeSync, openSync, writevSync } from 'node:fs';
import type { Region } from '../columns/memory.js';
import { crc32 } from '../storage/checksum.js';
import { readBytes } from '../storage/files.js';
import { isSealed, seal } from '../storage/seal.js';
import { FULL_DISK_REMEDY, ParquetryError } from '../support/errors.js';
import { at, sum } from '../support/lists.js';
import { encodeFooter, type FooterEntries, MAGIC, movedRowGroups, rowGroupExtents, TRAILER_BYTES } from './footer.js';
import type { Codec } from './pages.js';
import { RowGroup } from './row-group.js';
import type { Schema } from './schema.js';

export interface FileFacts {
  rows: number;
  rowGroups: number;
  bytes: number;
  crc: number;
  seal?: string | undefined;
}

/** Writes one Parquet file. It keeps nothing open, so a task may have one for each of many thousand partitions. */
export class FileWriter {
  rows = 0;

  readonly #schema: Schema;
  readonly #hash: Hash | undefined;
  readonly #rowGroups: Buffer[] = [];
  #written = 0;
  #crc = 0;

  /** `hash` gets every byte that is written. */
  constructor(
    readonly path: string,
    schema: Schema,
    hash?: Hash,
  ) {
    this.#schema = schema;
    this.#hash = hash;
  }

  /** It must be added before another is started. */
  startRowGroup(codec: Codec, region: Region): RowGroup {
    return new RowGroup(this.#schema, this.#offset, codec, region);
  }

  addRowGroup(group: RowGroup, rows: number): void {
    this.#rowGroups.push(group.finish(rows));
    this.rows += rows;
    this.#write(group.pages.bytes);
  }

  /**
   * Copies the row groups of a file that was written with the same schema, and decodes no value.
   * False if the file is not the one that `facts` describe; this one is then of no use.
   */
  addFile(path: string, facts: FileFacts, buffer: Buffer): boolean {
    const trailer = readBytes(path, facts.bytes - TRAILER_BYTES, TRAILER_BYTES + 1);
    const end = trailer.length === TRAILER_BYTES ? facts.bytes - TRAILER_BYTES - trailer.readUInt32LE() : -1;
    if (end < MAGIC.length) return false;

    const shift = this.#offset - MAGIC.length;
    const wasSealed = isSealed(path, facts.seal);
    let crc = crc32(MAGIC, 0);
    for (let offset = MAGIC.length; offset < end; offset += buffer.length) {
      const part = readBytes(path, offset, Math.min(buffer.length, end - offset), buffer);
      if (!wasSealed) crc = crc32(part, crc);
      this.#write(part);
    }
    const footer = readBytes(path, end, facts.bytes - end);
    if (wasSealed ? !isSealed(path, facts.seal) : crc32(footer, crc) !== facts.crc) return false;
    for (const rowGroup of movedRowGroups(footer, shift)) this.#rowGroups.push(rowGroup);
    this.rows += facts.rows;
    return true;
  }

  /** The same for the row groups from `first` up to `end`, of a file that has been checked. */
  addRowGroupsOf(path: string, footer: Buffer, first: number, end: number, buffer: Buffer): void {
    const extents = rowGroupExtents(footer).slice(first, end);
    const [start, stop] = [at(extents, 0).start, at(extents, extents.length - 1).end];
    const moved = movedRowGroups(footer, this.#offset - start, first, end);
    for (let offset = start; offset < stop; offset += buffer.length)
      this.#write(readBytes(path, offset, Math.min(buffer.length, stop - offset), buffer));
    for (const rowGroup of moved) this.#rowGroups.push(rowGroup);
    this.rows += sum(extents, ({ rows }) => rows);
  }

  finish(entries: FooterEntries): FileFacts {
    this.#write(encodeFooter(this.#schema, this.#rowGroups, this.rows, entries));
    return {
      rows: this.rows,
      rowGroups: this.#rowGroups.length,
      bytes: this.#written,
      crc: this.#crc,
      seal: seal(this.path),
    };
  }

  /** Where the next row group starts. */
  get #offset(): number {
    return Math.max(this.#written, MAGIC.length);
  }

  #write(bytes: Buffer): void {
    const parts = this.#written === 0 ? [MAGIC, bytes] : [bytes];
    const length = sum(parts, (part) => part.length);
    for (const part of parts) {
      this.#crc = crc32(part, this.#crc);
      this.#hash?.update(part);
    }
    const descriptor = openSync(this.path, this.#written === 0 ? 'w' : 'a');
    try {
      if (writevSync(descriptor, parts) < length)
        throw new ParquetryError(`ENOSPC: no space left for ${this.path}. ${FULL_DISK_REMEDY}`);
    } finally {
      closeSync(descriptor);
    }
    this.#written += length;
  }
}
