import { isUrl } from '../../storage/s3/location.js';
import type { Store } from '../../storage/store.js';
import { ParquetryError, toFault, topicOf } from '../../support/errors.js';
import { mapConcurrently, PARALLEL_FILES } from '../../support/lists.js';
import { oncePerKey } from '../../support/once.js';
import { manifestKey } from '../manifest.js';
import { type AvroFile, decodeAvro, encodeAvro } from './avro.js';
import { type Entry, type ListedManifest, STATUS } from './manifest-files.js';
import type { Snapshot } from './metadata.js';

/** A table's folder in a store. Iceberg names its files by their URIs, and the store by their keys. */
export class TableFolder {
  readonly location: string;
  /** A manifest never changes, so the files that it lists are read once. */
  readonly #listed = oncePerKey(async (uri: string): Promise<string[]> => {
    const { records } = await this.readAvro<Entry>(uri);
    return records.flatMap(({ status, data_file }) => (status === STATUS.deleted ? [] : data_file.file_path));
  });

  constructor(
    readonly store: Store,
    readonly name: string,
  ) {
    // In a URI, readers would take these two characters for the end of the path.
    const scheme = isUrl(store.location) || /[#?]/.test(store.location) ? '' : 'file://';
    this.location = `${scheme}${store.location}/${name}`;
  }

  uriOf(key: string): string {
    return this.location + key.slice(this.name.length);
  }

  /** Undefined for a file that lies elsewhere. */
  keyOf(uri: string): string | undefined {
    const plain = (text: string): string => text.replace(/^s3[an]:/, 's3:').replace(/^file:\/+/, '/');
    const [own, given] = [plain(this.location), plain(uri)];
    return `${given}/`.startsWith(`${own}/`) ? this.name + given.slice(own.length) : undefined;
  }

  isAt(location: string): boolean {
    return this.keyOf(location.replace(/\/+$/, '')) === this.name;
  }

  async read(uri: string): Promise<Buffer> {
    const bytes = await this.#readIfThere(uri);
    if (bytes) return bytes;
    const anew = `delete ${this.location} and ${this.store.location}/${manifestKey(this.name)}, and drop the table from any catalog`;
    throw new ParquetryError(
      `${uri} ${this.keyOf(uri) ? 'is missing' : `is not in ${this.location}`}. Restore it. Or, to start the table anew, ${anew}.`,
    );
  }

  async readAvro<Item>(uri: string): Promise<AvroFile<Item>> {
    const bytes = await this.#readIfThere(uri);
    const damage = (how: string): ParquetryError =>
      new ParquetryError(`${uri} ${how}. Restore it, or run once with --full-refresh.`, 'lasting', 'damage');
    if (!bytes) throw damage('is missing');
    try {
      return decodeAvro<Item>(bytes);
    } catch (error) {
      throw damage(`cannot be read (${toFault(error).message})`);
    }
  }

  async #readIfThere(uri: string): Promise<Buffer | undefined> {
    const key = this.keyOf(uri);
    return key ? this.store.read(key) : undefined;
  }

  async writeAvro<Item>(name: string, file: AvroFile<Item>): Promise<{ uri: string; bytes: number }> {
    const [key, bytes] = [`${this.name}/metadata/${name}.avro`, encodeAvro(file)];
    await this.store.write(key, bytes);
    return { uri: this.uriOf(key), bytes: bytes.length };
  }

  async manifestsOf(snapshot: Snapshot | undefined): Promise<ListedManifest[]> {
    return snapshot ? (await this.readAvro<ListedManifest>(snapshot['manifest-list'])).records : [];
  }

  /** The URIs of the files, of rows or of deletes, that a manifest has in the table. */
  filesOf({ manifest_path: uri }: ListedManifest): Promise<string[]> {
    return this.#listed(uri);
  }

  async allFilesOf(manifests: readonly ListedManifest[]): Promise<string[]> {
    return (await mapConcurrently(manifests, PARALLEL_FILES, (manifest) => this.filesOf(manifest))).flat();
  }
}

/** Undefined if one of the Avro files that `reading` needs is lost or damaged. */
export function unlessDamaged<T>(reading: Promise<T>): Promise<T | undefined> {
  return reading.catch((error: unknown) => (topicOf(error) === 'damage' ? undefined : Promise.reject(error)));
}
