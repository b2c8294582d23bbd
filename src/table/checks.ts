import { findColumn } from '../columns/types/stored-types.js';
import type { Engine } from '../sql/engine.js';
import { enclose } from '../sql/fragments.js';
import { findRepeat } from '../sql/tables.js';
import { about, ParquetryError } from '../support/errors.js';
import { counted, formatNumber } from '../support/format.js';
import { quoteName } from '../support/quoting.js';
import { tableQuery } from './formats.js';
import type { Layout } from './layout.js';

export interface Checks {
  min_rows?: number | undefined;
  unique?: string[] | undefined;
  not_null?: string[] | undefined;
  each_row?: string[] | undefined;
}

/** The files that a run wrote, and those in which their keys could repeat. */
export interface CheckedFiles {
  written: string[];
  kept: string[];
  rows: number;
}

/** Fails on an unknown column or bad SQL, before any row is read. */
export async function assertChecksValid(engine: Engine, checks: Checks, layout: Layout): Promise<void> {
  await assertChecksHold(engine, { ...checks, min_rows: undefined }, layout, { written: [], kept: [], rows: 0 });
}

export async function assertChecksHold(
  engine: Engine,
  checks: Checks,
  layout: Layout,
  files: CheckedFiles,
): Promise<void> {
  const failures: string[] = [];
  const written = `(${tableQuery(layout, files.written)})`;
  if (files.rows < (checks.min_rows ?? 0)) {
    failures.push(
      `check min_rows failed: the run has ${counted(files.rows, 'row')}, fewer than ${formatNumber(checks.min_rows ?? 0)}`,
    );
  }
  for (const name of checks.not_null ?? []) {
    const column = findColumn(layout.columns, name, 'checks.not_null').name;
    const rows = await engine.count(`SELECT count(*) FROM ${written} WHERE ${quoteName(column)} IS NULL`);
    if (rows > 0) failures.push(`check not_null failed: "${column}" is NULL in ${counted(rows, 'row')}`);
  }
  for (const condition of checks.each_row ?? []) {
    const breaking = `FROM ${written} checked WHERE NOT ${enclose(condition)}`;
    const rows = await about(`checks.each_row: ${condition}`, () => engine.count(`SELECT count(*) ${breaking}`));
    if (rows === 0) continue;
    const [example] = await engine.rows<[string]>(`SELECT left(CAST(checked AS VARCHAR), 200) ${breaking} LIMIT 1`);
    failures.push(`check each_row failed: ${condition} is false in ${counted(rows, 'row')}, such as ${example?.[0]}`);
  }
  if (checks.unique) {
    const key = checks.unique.map((name) => findColumn(layout.columns, name, 'checks.unique').name);
    const repeat = await findRepeat(engine, `(${tableQuery(layout, [...files.written, ...files.kept])})`, key);
    if (repeat) failures.push(`check unique failed: ${repeat}`);
  }
  if (failures.length > 0) throw new ParquetryError(`${failures.join('; ')}. Correct the data or the check.`);
}

export function readsRows({ unique, not_null, each_row }: Checks): boolean {
  return Boolean(unique ?? not_null ?? each_row);
}
