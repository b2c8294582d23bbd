import { at } from '../../support/lists.js';
import { quoteText } from '../../table/sql.js';
import type { PartText, Syntax } from '../files/parts.js';
import { type Batch, type ReadContext, rawColumn } from '../source.js';
import { type Dialect, RecordScanner } from '../spool/scanner.js';
import { spool } from '../spool/spool.js';
import type { Form } from './form.js';

const LF = 0x0a;

export type TextContext = Pick<ReadContext, 'scratch' | 'groupBy' | 'limits' | 'warn'> & {
  /** `plain` is the column's type, where its values mean what they do to DuckDB. */
  columns: readonly { name: string; plain?: string | undefined }[];
};

export function syntaxOf({ dialect, skip }: Form): Syntax {
  const remedy = 'Look for a quote that is never closed, or set quote: "".';
  return { skip, remedy, walk: (block) => walk(block, dialect) };
}

function walk(block: Buffer, dialect: Dialect): { offset: number; lines: number } {
  let [offset, lines] = [0, 0];
  if (!(dialect.quote && block.includes(dialect.quote)) && !/\r(?!\n|$)/.test(block.toString('latin1', 0, 4096))) {
    for (let end = block.indexOf(LF); end >= 0; end = block.indexOf(LF, offset)) [offset, lines] = [end + 1, lines + 1];
    if (offset > 0) return { offset, lines };
  }
  const scanner = new RecordScanner(dialect);
  while (scanner.scan(block, offset, block.length, false)) {
    offset = scanner.next;
    lines += scanner.innerLines + 1;
  }
  return { offset, lines };
}

/** Reads texts of one form into batches that have the table's columns. */
export async function* readForm(
  texts: Iterable<PartText>,
  form: Form,
  nullValues: readonly string[],
  context: TextContext,
): AsyncGenerator<Batch> {
  const { columns, groupBy, warn } = context;
  const hasNumberForNull = nullValues.some((text) => /^-?\d/.test(text));
  const blanks = [
    '',
    ...nullValues.filter((text) => text === text.trim() && !text.includes(form.dialect.quote || '"')),
  ];
  const layouts = form.layouts.map((names) => {
    const places = new Map(names.map((name, field) => [name.toLowerCase(), field]));
    const fields = columns.map(({ name }) => places.get(name.toLowerCase()));
    const typed = columns.flatMap(({ plain: type }, position) => {
      const field = fields[position];
      return type && field !== undefined && !hasNumberForNull ? { field, type } : [];
    });
    return { width: names.length, fields, typed, groupBy: groupBy.flatMap((position) => fields[position] ?? []) };
  });
  const clean = (raw: string): string => {
    const text = form.trims ? `CASE WHEN ${raw} = '' THEN '' ELSE nullif(trim(${raw}), '') END` : raw;
    return nullValues.length > 0 ? `if(trim(${raw}) IN (${nullValues.map(quoteText)}), NULL, ${text})` : text;
  };
  const isGrouped = groupBy.length > 0;
  const skipping = { header: form.header?.text, isQuoteGuessed: form.isQuoteGuessed, warn };
  for await (const batch of spool(texts, form.dialect, { ...context, layouts, isGrouped, blanks, skipping })) {
    const { fields } = at(layouts, batch.layout);
    const plain = [...fields.keys()].filter((position) => batch.plainFields.includes(fields[position] ?? -1));
    const selected = fields.map(
      (field, position) =>
        `${field === undefined ? 'NULL::VARCHAR' : plain.includes(position) ? rawColumn(field) : clean(rawColumn(field))} AS ${rawColumn(position)}`,
    );
    yield { ...batch, plain, relation: `(SELECT ${selected.join(', ')} FROM ${batch.relation})` };
  }
}
