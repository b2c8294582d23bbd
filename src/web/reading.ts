import pLimit from 'p-limit';
import { queryResult } from '../analysis/query.js';
import { Session } from '../analysis/session.js';
import type { Value } from '../analysis/values.js';
import type { Target } from '../storage/target.js';
import { MEGABYTE } from '../support/format.js';

/** The page shares its machine with runs, so it takes little, and does one quick and one slow thing at a time. */
const LIMITS = { threads: 2, memory: 512 * MEGABYTE };
const TURNS = { quick: pLimit(1), slow: pLimit(1) };

const SHOWN_LENGTH = 300;

export interface Rows {
  columns: string[];
  rows: Value[][];
}

export function withSession<T>(
  target: Target,
  pace: keyof typeof TURNS,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  return TURNS[pace](() => Session.with(target.root, work, LIMITS));
}

/** For SQL of ours that gives few rows. Long texts are cut. */
export function readRows(target: Target, sql: string): Promise<Rows> {
  const shorten = (value: Value): Value => {
    const text = typeof value === 'string' ? value : JSON.stringify(value);
    return text.length > SHOWN_LENGTH ? `${text.slice(0, SHOWN_LENGTH)}…` : value;
  };
  return withSession(target, 'quick', async (session) => {
    const { columns, chunks } = await queryResult(session, sql);
    const rows: Value[][] = [];
    for await (const chunk of chunks) rows.push(...chunk.map((row) => row.map(shorten)));
    return { columns: columns.map(({ name }) => name), rows };
  });
}
