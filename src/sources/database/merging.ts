import { findColumn } from '../../columns/types/stored-types.js';
import { ParquetryError } from '../../support/errors.js';
import { fingerprint } from '../../support/hash.js';
import type { PlanContext } from '../context.js';
import type { Merging } from '../plan.js';
import { ALL_ROWS, cutIntoParts, type Survey } from './chunks.js';
import type { DatabaseSettings } from './settings.js';

/**
 * Finds what a merge needs to know, before the cursor narrows the selection.
 * The function that it gives takes what the tasks share, for the plan that reads all keys.
 */
export async function surveyMerge(
  settings: DatabaseSettings,
  survey: Survey,
  { database, files }: PlanContext,
): Promise<(shared: object) => Merging> {
  const { session, dialect, table, columns, hasSnapshot } = survey;
  const primary = settings.table ? await dialect.catalog.primaryKey(session, table) : [];
  const key = (settings.key ?? primary).map((name) => findColumn(columns, name, 'source.key').name);
  if (key.length === 0) {
    throw new ParquetryError(
      `"mode: merge" needs a key, and ${settings.table ?? 'a query'} has no primary key. Set "source.key", or use "refresh: changed".`,
    );
  }
  const details = settings.table && (await dialect.catalog.definition?.(session, table));
  const isUnique = primary.length > 0 && primary.every((name) => key.includes(name));
  const facts = { key, isUnique, definition: fingerprint([columns, details]) };
  // A whole read has every key, but for those of bad records.
  if (!settings.deletes || !(database.cursor || files.keepsRejects)) return () => facts;

  const names = [...key, settings.cursor && findColumn(columns, settings.cursor, 'source.cursor').name];
  const read = columns.filter(({ name }) => names.includes(name) || database.merge?.filtersBy(name));
  const selection = { ...survey.selection, conditions: [...survey.selection.conditions] };
  const { type, connection, table: name, query } = settings;
  const cut = hasSnapshot
    ? await cutIntoParts({ type, connection, table: name, query }, { ...survey, selection, columns: read })
    : { parts: [ALL_ROWS], rows: undefined };
  return (shared) => ({
    ...facts,
    allKeys: {
      columns: read,
      shared: { ...shared, list: read.map(dialect.selectItem).join(', '), selection },
      chunks: cut.parts.map(({ label, condition }) => ({
        label: `the keys of ${label}`,
        work: { condition, seat: 0, countsTotal: false },
      })),
      total: cut.rows === undefined ? undefined : { rows: cut.rows, trust: 'exact' },
      warnings: [],
    },
  });
}
