import { isTemporal, TEXT } from '../../columns/types/stored-types.js';
import type { SourceColumn } from '../../sources/column.js';
import { ParquetryError } from '../../support/errors.js';
import { quoteName } from '../../support/quoting.js';
import type { ColumnSettings } from '../job-file.js';

const DEFAULT_NUMBER = 'DECIMAL(10,0)';

/** What Spark read as decimal(38,10): a number with no precision, and one declared just so. */
function isOpenNumber({ from, type }: SourceColumn): boolean {
  return /^(NUMBER|numeric)$/.test(from) || type === 'DECIMAL(38,10)';
}

/** `yyyy-MM-dd HH:mm:ss.SSS`, from a database's text for a date or timestamp in UTC. Anything else stays as it is. */
function withMilliseconds(text: string): string {
  const plain = String.raw`regexp_replace(${text}, '\+00$', '')`;
  return `CASE WHEN length(${text}) = 10 THEN ${text} || ' 00:00:00.000' WHEN length(${plain}) = 19 THEN ${plain} || '.000'
    WHEN ${text}[20] = '.' AND NOT suffix(${text}, 'BC') THEN rpad(${plain}, 23, '0') ELSE ${text} END`;
}

/** The extractor's casts and names, as `types` and `select` for a table's columns. `overrides` are by lower-case name. */
export function extractorColumns(
  table: string,
  overrides: Record<string, string>,
  columns: readonly SourceColumn[],
  loadedAt: string,
): ColumnSettings {
  const settings: ColumnSettings = { types: {}, select: [], remedies: {}, warnings: [] };
  const cut: string[] = [];
  for (const column of columns) {
    const name = column.name.toLowerCase();
    if (name === 'loaded_at')
      throw new ParquetryError(
        'the table has a column "loaded_at" of its own. Read it through a view that renames it.',
      );
    const override = Object.hasOwn(overrides, name) ? overrides[name] : undefined;
    const isTime = !override && isTemporal(column.type);
    const type = override ?? (isTime ? TEXT : isOpenNumber(column) ? DEFAULT_NUMBER : undefined);
    const value = isTime ? withMilliseconds(quoteName(column.name)) : quoteName(column.name);
    settings.select.push(`${value} AS ${quoteName(name)}`);
    if (type) settings.types[column.name] = type;
    if (isTime && /^timestamp(?!\([0-3]\))/i.test(column.from)) cut.push(name);
    settings.remedies[column.name] =
      `In table_definitions.yaml, under tables.${table}.schema_overrides, give the column a type that holds it, ` +
      `such as "${name}: DECIMAL(38,12)" or "${name}: STRING".`;
  }
  settings.select.push(`'${loadedAt}' AS loaded_at`);
  if (cut.length > 0) {
    settings.warnings.push(
      `as in the extractor, only milliseconds are kept of ${cut.join(', ')}. A TIMESTAMP or STRING override keeps more.`,
    );
  }
  return settings;
}
