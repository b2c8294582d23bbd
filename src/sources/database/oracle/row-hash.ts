import { pack } from '../../../support/lists.js';
import type { DatabaseColumn, Refusal, RowHash, Session } from '../dialect.js';
import { selectItem } from './types.js';

/** So many hashes, with their commas, fit the 4,000 bytes of a VARCHAR2. */
const HASHES_AT_ONCE = 90;

const UNHASHABLE = /LOB|LONG|XMLTYPE|JSON|ROWID/;

/** A hash of the content. ORA_ROWSCN would be quicker, but a flashback query cannot have it. */
export async function rowHash(_: Session, columns: readonly DatabaseColumn[]): Promise<RowHash | Refusal> {
  const large = columns.find(({ from }) => UNHASHABLE.test(from));
  if (large) return { refusal: `Oracle cannot hash "${large.name}", which is ${large.from}` };
  let hashes = columns.map((column) => hashOf(selectItem(column)));
  do hashes = pack(hashes, HASHES_AT_ONCE, () => 1).map((some) => hashOf(some.join(" || ',' || ")));
  while (hashes.length > 1);
  return { sql: `TO_NUMBER(SUBSTR(${hashes[0]}, 1, 15), 'XXXXXXXXXXXXXXX')` };
}

function hashOf(value: string): string {
  return `RAWTOHEX(STANDARD_HASH(${value}, 'SHA1'))`;
}
