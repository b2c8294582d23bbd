import { succeeds } from '../../../support/errors.js';
import type { ReadContext } from '../../context.js';
import type { Dialect, Hazards, ListedTable, Session, Snapshot } from '../dialect.js';
import { LinkedSession } from '../linked-session.js';
import { nameParts } from '../statements.js';
import type { Driving } from './driving.js';
import type { JdbcLink } from './link.js';
import { printedSending, typedSending } from './types.js';

/** The types of table that hold a user's rows. Drivers give those of the system other names. */
const TABLE_TYPES =
  /^((BASE|EXTERNAL|FOREIGN|PARTITIONED) TABLE|TABLE|(MATERIALIZED )?VIEW|MATERIALIZED QUERY TABLE)$/i;
const SYSTEM_SCHEMAS = /^(information_schema|sys|pg_catalog)$/i;

/** What a vendor adds to the standard. */
export interface Vendor extends Driving {
  systemSchemas?: RegExp;
  /** Runs after the login. It gives a warning if even one statement may not see one instant. */
  setUp?(link: JdbcLink): Promise<string | undefined>;
}

export class JdbcSession extends LinkedSession implements Session {
  readonly #link: JdbcLink;
  readonly #vendor: Vendor;
  readonly #dialect: Dialect;
  readonly #hazard: string | undefined;

  constructor(link: JdbcLink, vendor: Vendor, dialect: Dialect, hazard: string | undefined) {
    super(link);
    this.#link = link;
    this.#vendor = vendor;
    this.#dialect = dialect;
    this.#hazard = hazard;
  }

  async tables(): Promise<ListedTable[]> {
    const isSystem = (schema: string): boolean =>
      SYSTEM_SCHEMAS.test(schema) || Boolean(this.#vendor.systemSchemas?.test(schema));
    return (await this.#link.ask('tables')).flatMap(([schema, name, type]) =>
      TABLE_TYPES.test(type ?? '') && !isSystem(schema ?? '')
        ? { schema: schema?.trimEnd() ?? '', name: name ?? '', isOwn: true }
        : [],
    );
  }

  async primaryKey(table: string): Promise<string[]> {
    const [name = '', schema = null, catalog = null] = nameParts(table).reverse();
    const parts = await this.#link.ask('key', catalog, schema, name);
    return parts.sort(([, one], [, other]) => Number(one) - Number(other)).flatMap(([column]) => column ?? []);
  }

  async openSnapshot(): Promise<Snapshot> {
    return { refusal: 'JDBC has no way to share one between connections.', isUsual: true };
  }

  async beginTransaction(): Promise<void> {
    await this.#link.ask('begin');
  }

  async automaticCut(table: string): Promise<{ keys: string[] }> {
    return { keys: await this.primaryKey(table) };
  }

  async findHazards(): Promise<Hazards> {
    return { warnings: this.#hazard ? [this.#hazard] : [] };
  }

  override batches(sql: string, context: ReadContext): ReturnType<Session['batches']> {
    const { selectItem, quoteName } = this.#dialect;
    const sendings = context.columns.map((column) =>
      selectItem(column) === quoteName(column.name) ? typedSending(column) : printedSending(column),
    );
    return this.#link.batches(sql, context, sendings);
  }

  reset(): Promise<boolean> {
    return succeeds(this.#link.ask('end'));
  }
}
