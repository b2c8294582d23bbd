import { type Profile, profileTable } from '../analysis/profile.js';
import type { Outcomes } from '../driver/journal/outcomes.js';
import type { Target } from '../storage/target.js';
import { ParquetryError, toFault } from '../support/errors.js';
import { quoteName } from '../support/quoting.js';
import { tableNames } from '../table/catalog.js';
import { hasOpenCommit } from '../table/commit.js';
import { folderOf, type Manifest, manifestKey, readManifest, type Totals, totals } from '../table/manifest.js';
import { FileCache, known } from './lookup.js';
import { type Rows, readRows, withSession } from './reading.js';

const SAMPLE_ROWS = 20;

export type TableEntry = { name: string } & (
  | (Totals & Pick<Manifest, 'publishedAt' | 'partitionBy'> & { width: number })
  | { problem: string }
);

export interface TableDetails
  extends Totals,
    Pick<Manifest, 'table' | 'run' | 'publishedAt' | 'columns' | 'partitionBy'> {
  partitions: (Totals & { folder: string })[];
  sample: Rows;
  /** Absent once the run's journal is gone. */
  runStartedAt: string | undefined;
}

export class Tables {
  readonly #target: Target;
  readonly #profiles = new FileCache<Profile>(50);

  readonly #outcomes: Outcomes;

  constructor(target: Target, outcomes: Outcomes) {
    this.#outcomes = outcomes;
    this.#target = target;
  }

  async list(): Promise<TableEntry[]> {
    const names = await tableNames(this.#target.final);
    return Promise.all(
      names.map((name) =>
        this.#manifest(name, names).then(
          ({ partitions, partitionBy, publishedAt, columns }) => ({
            name,
            ...totals(partitions),
            partitionBy,
            publishedAt,
            width: columns.length,
          }),
          (error: unknown) => ({ name, problem: toFault(error).message }),
        ),
      ),
    );
  }

  async describe(name: string): Promise<TableDetails> {
    const manifest = await this.#manifest(name);
    const { table, run, publishedAt, columns, partitionBy, partitions } = manifest;
    return {
      ...{ table, run, publishedAt, columns, partitionBy },
      runStartedAt: (await this.#outcomes.starts()).find((start) => start.run === run)?.at,
      ...totals(partitions),
      partitions: partitions.map((partition) => ({
        folder: folderOf(manifest, partition).slice(0, -1),
        ...totals([partition]),
      })),
      sample: await readRows(this.#target, `FROM ${quoteName(table)} LIMIT ${SAMPLE_ROWS}`),
    };
  }

  async profile(name: string): Promise<Profile> {
    const { table } = await this.#manifest(name);
    const make = (): Promise<Profile> => withSession(this.#target, 'slow', (session) => profileTable(session, table));
    return this.#profiles.get(this.#target.final.path(manifestKey(table)), make);
  }

  /** Other commands finish a publish that was cut short. The page writes nothing, so it only says so. */
  async #manifest(wanted: string, names?: readonly string[]): Promise<Manifest> {
    const { final } = this.#target;
    const name = known('table', wanted, names ?? (await tableNames(final)));
    const manifest = (await hasOpenCommit(final, name)) ? undefined : await readManifest(final, name);
    if (manifest) return manifest;
    throw new ParquetryError('It is being published. If no run is under way, "parquetry status" finishes that.');
  }
}
