import type { NeededFile } from '../../storage/needs.js';
import type { ReadContext } from '../context.js';
import type { DatabaseColumn, Link } from './dialect.js';

/** For a step between a login and the first use, when nobody else can close the connection yet. */
export async function closingOnFailure<T>(link: Pick<Link, 'close'>, step: Promise<T>): Promise<T> {
  try {
    return await step;
  } catch (error) {
    await link.close();
    throw error;
  }
}

/** The base of a session whose SQL is the same through any driver. */
export class LinkedSession implements Link {
  readonly #link: Link;

  constructor(link: Link) {
    this.#link = link;
  }

  /** Runs the statements that follow a login. */
  async setUp(statements: readonly string[]): Promise<this> {
    for (const statement of statements) await closingOnFailure(this, this.rows(statement));
    return this;
  }

  needs(): NeededFile[] {
    return this.#link.needs?.() ?? [];
  }

  describe(from: string): Promise<DatabaseColumn[]> {
    return this.#link.describe(from);
  }

  rows(sql: string): Promise<(string | null)[][]> {
    return this.#link.rows(sql);
  }

  batches(sql: string, context: ReadContext): ReturnType<Link['batches']> {
    return this.#link.batches(sql, context);
  }

  close(): Promise<void> {
    return this.#link.close();
  }
}
