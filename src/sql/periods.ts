// Most derived partitions are a part of a timestamp's date. Such an expression needs to see only one timestamp of each day.
import type { SyntaxNode } from './syntax.js';

/** In seconds. The engine works in UTC, where each of these starts at a multiple of its length. */
const [HOUR, DAY] = [3600, 86_400];

const TIMESTAMPS = ['TIMESTAMP', 'TIMESTAMPTZ'];

/** Each is a function, or a part that `date_part` and `date_trunc` take. */
const PARTS_OF_DATE = [
  ...['year', 'isoyear', 'quarter', 'month', 'monthname', 'week', 'weekofyear', 'yearweek'],
  ...['day', 'dayname', 'dayofmonth', 'dayofweek', 'dayofyear', 'isodow', 'last_day'],
];
const TAKING_A_PART = ['date_part', 'datepart', 'date_trunc', 'datetrunc'];

/** The formats of `strftime` that show nothing shorter than a day, or than an hour. */
const FORMATS = { day: /^([^%]|%-?[dmj]|%[aAbBGuUVwWyY])*$/, hour: /^([^%]|%-?[dmjH]|%[aAbBGuUVwWyY])*$/ };

/**
 * For a node of DuckDB's plan that reads a column of this type: a period in which all the column's values are alike to it.
 * It is 0 if there is none.
 */
export function periodFor(call: SyntaxNode, type: string): number {
  if (!TIMESTAMPS.includes(type)) return 0;
  if (call.type === 'OPERATOR_CAST') return (call.return_type as SyntaxNode).id === 'DATE' ? DAY : 0;
  const name = (call.qname as { path?: string[] } | undefined)?.path?.at(-1) ?? '';
  const text = ((call.children ?? []) as SyntaxNode[]).map(constantText).find((found) => found !== undefined);
  if (name === 'strftime')
    return text === undefined ? 0 : FORMATS.day.test(text) ? DAY : FORMATS.hour.test(text) ? HOUR : 0;
  const part = TAKING_A_PART.includes(name) ? (text?.toLowerCase() ?? '') : name;
  return PARTS_OF_DATE.includes(part) ? DAY : part === 'hour' ? HOUR : 0;
}

function constantText({ expression_class: kind, value }: SyntaxNode): string | undefined {
  const constant = kind === 'BOUND_CONSTANT' ? (value as { type: SyntaxNode; value?: unknown }) : undefined;
  return constant?.type.id === 'VARCHAR' && typeof constant.value === 'string' ? constant.value : undefined;
}
