import { statSync } from 'node:fs';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { NeededFile } from '../../../storage/needs.js';
import { ParquetryError, succeeds } from '../../../support/errors.js';
import { packageFile } from '../../../support/release.js';
import type { ReadContext } from '../../context.js';
import { sameFile } from '../access.js';
import { unlessRefused } from '../answers.js';
import { bridgeBatches } from '../bridge/batches.js';
import { Bridge } from '../bridge/bridge.js';
import type { Fields } from '../bridge/frames.js';
import type { DatabaseColumn, Session, Snapshot } from '../dialect.js';
import { rangeConditions } from '../statements.js';
import { primaryKey } from './catalog.js';
import { explain } from './errors.js';
import { type FileState, findDatabase, stateOf } from './file.js';
import { columnOf, declaredType, sendingOf, surveyOf } from './types.js';

const PROCESS = fileURLToPath(packageFile('dist/sources/database/sqlite/process.js'));

/** A transaction takes its snapshot at its first read. */
const FIRST_READ = 'SELECT 1 FROM sqlite_schema LIMIT 1';

/**
 * SQLite cannot hand a snapshot to another connection. So a snapshot's name is the file's version, and a reader
 * that begins at the same version sees the same rows. The driver then needs no lock, which could keep writers waiting.
 */
export class SqliteSession implements Session {
  readonly #path: string;
  readonly #bridge: Bridge;
  #opened: FileState | undefined;
  #isInTransaction = false;

  constructor(location: string) {
    this.#path = findDatabase(location);
    const command = [process.execPath, PROCESS];
    this.#bridge = new Bridge({ name: "SQLite's process", command, env: {}, isDeafWhileBusy: true, explain });
  }

  /** Opens the file, or opens it again if a connection that takes no locks has missed a change. */
  async open(): Promise<void> {
    if (this.#opened && (this.#isInTransaction || !this.#hasMissedChange())) return;
    const state = stateOf(this.#path);
    // A reader would make a log and its index, which it could not remove, and the owner perhaps not write to.
    await this.#bridge.ask(['open', `${pathToFileURL(this.#path)}?mode=ro${state.isAtRest ? '&immutable=1' : ''}`]);
    await this.#bridge.ask(['run', FIRST_READ]);
    this.#opened = state;
  }

  needs(): NeededFile[] {
    const log = `${this.#path}-wal`;
    return statSync(log, { throwIfNoEntry: false })?.size ? [sameFile(log)] : [];
  }

  rows(sql: string): Promise<Fields[]> {
    return this.#ask('read', sql);
  }

  async describe(from: string): Promise<DatabaseColumn[]> {
    const fields = (await this.#ask('columns', `SELECT * FROM ${from}`)).map(([name, type]) => ({
      name: name ?? '',
      from: type?.toUpperCase() ?? '',
    }));
    const open = fields.filter((field) => !declaredType(field.from));
    const surveys = open.map(({ name }) => surveyOf(name));
    const [found = []] = open.length > 0 ? await this.rows(`SELECT ${surveys.join(', ')} FROM ${from}`) : [];
    return fields.map((field) => columnOf(field.name, field.from, Number(found[open.indexOf(field)] ?? 0)));
  }

  async openInstant(): Promise<{ name: string }> {
    await this.open();
    return { name: stateOf(this.#path).version };
  }

  async openSnapshot(from: string): Promise<Snapshot> {
    return { ...(await this.openInstant()), from, isFragile: true };
  }

  async joinSnapshot(name: string): Promise<void> {
    await this.beginTransaction();
    if (stateOf(this.#path).version === name) return;
    throw new ParquetryError('the database has been written to, so the table will be read by one statement', 'stale');
  }

  async beginTransaction(): Promise<void> {
    await this.#ask('run', `BEGIN; ${FIRST_READ}`);
    this.#isInTransaction = true;
  }

  async automaticCut(table: string, count: number): Promise<string[] | { keys: string[] }> {
    const names = await this.#ask('columns', `SELECT * FROM ${table}`);
    const hidesRowId = names.some(([name]) => name?.toLowerCase() === 'rowid');
    const bounds = `SELECT (SELECT min(rowid) FROM ${table}), (SELECT max(rowid) FROM ${table})`;
    // Views, and tables WITHOUT ROWID, have none.
    const [[low, high] = []] = hidesRowId ? [] : ((await unlessRefused(this.rows(bounds))) ?? []);
    if (!low || !high) return { keys: (await primaryKey(this, table)).slice(0, 1) };
    const cuts = Array.from({ length: count - 1 }, (_, index) =>
      String(BigInt(low) + ((BigInt(high) - BigInt(low) + 1n) * BigInt(index + 1)) / BigInt(count)),
    );
    return rangeConditions('rowid', [...new Set(cuts)]);
  }

  async *batches(sql: string, context: ReadContext): ReturnType<Session['batches']> {
    await this.open();
    try {
      yield* bridgeBatches(this.#bridge, sql, context.columns.map(sendingOf), context, inHex);
    } finally {
      this.#assertNoMissedChange();
    }
  }

  async reset(): Promise<boolean> {
    const ending = this.#isInTransaction && this.#bridge.ask(['run', 'ROLLBACK']);
    this.#isInTransaction = false;
    return ending ? succeeds(ending) : true;
  }

  close(): Promise<void> {
    return this.#bridge.close();
  }

  async #ask(verb: string, sql: string): Promise<Fields[]> {
    await this.open();
    return (await this.#bridge.ask([verb, sql]).finally(() => this.#assertNoMissedChange())).rows;
  }

  #hasMissedChange(): boolean {
    return Boolean(this.#opened?.isAtRest) && stateOf(this.#path).version !== this.#opened?.version;
  }

  #assertNoMissedChange(): void {
    if (this.#hasMissedChange()) throw new ParquetryError('a program opened the database during the read', 'passing');
  }
}

function inHex(column: string): string {
  return `"${column}" holds blobs, or text that is not valid, which are stored as \\x and their bytes in hex. To keep all its values as bytes, declare it BLOB in "types".`;
}
