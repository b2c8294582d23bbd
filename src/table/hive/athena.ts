import { type DuckDBType, DuckDBTypeId } from '@duckdb/node-api';
import type { Column } from '../../columns/types/stored-types.js';
import type { Engine } from '../../sql/engine.js';
import { emptyQuery } from '../../sql/fragments.js';
import { at, pack } from '../../support/lists.js';
import { folderOf, type Manifest } from '../manifest.js';
import { DEFAULT_PARTITION } from '../partition-folders.js';

const PARTITIONS_PER_STATEMENT = 100;

const RENAMED: Partial<Record<DuckDBTypeId, string>> = {
  [DuckDBTypeId.INTEGER]: 'int',
  [DuckDBTypeId.VARCHAR]: 'string',
  [DuckDBTypeId.BLOB]: 'binary',
  // Athena's tables have no zoned type. The values are in UTC.
  [DuckDBTypeId.TIMESTAMP_TZ]: 'timestamp',
};

/** A table as Athena and Glue describe it: lower-case names, and Hive's types. */
export interface CatalogTable {
  name: string;
  location: string;
  columns: Column[];
  partitionKeys: Column[];
  partitions: { values: string[]; location: string }[];
}

export async function catalogTable(engine: Engine, manifest: Manifest, prefix: string): Promise<CatalogTable> {
  const described = await engine.describe(emptyQuery(manifest.columns));
  const column = ({ name, type }: (typeof described)[number]): Column => ({
    name: name.toLowerCase(),
    type: hiveType(type),
  });
  const location = `${prefix}/${manifest.table}/`;
  const { partitionBy } = manifest;
  return {
    name: manifest.table.toLowerCase().replace(/[^\p{L}\p{N}_]/gu, '_'),
    location,
    columns: described.filter(({ name }) => !partitionBy.includes(name)).map(column),
    partitionKeys: partitionBy.map((key) =>
      column(
        at(
          described.filter(({ name }) => name === key),
          0,
        ),
      ),
    ),
    partitions: (partitionBy.length > 0 ? manifest.partitions : []).map((partition) => ({
      values: partition.values.map((value) => value ?? DEFAULT_PARTITION),
      location: location + folderOf(manifest, partition),
    })),
  };
}

/** CREATE EXTERNAL TABLE, and then the statements that add its partitions. */
export function athenaStatements({ name, location, columns, partitionKeys, partitions }: CatalogTable): string[] {
  const list = (items: readonly Column[]): string =>
    items.map((item) => `  ${hiveName(item.name)} ${item.type}`).join(',\n');
  const create = [
    `CREATE EXTERNAL TABLE IF NOT EXISTS ${hiveName(name)} (\n${list(columns)}\n)`,
    ...(partitionKeys.length > 0 ? [`PARTITIONED BY (\n${list(partitionKeys)}\n)`] : []),
    'STORED AS PARQUET',
    `LOCATION ${hiveText(location)}`,
  ];
  const clauses = partitions.map((partition) => {
    const values = partitionKeys.map(
      (key, level) => `${hiveName(key.name)} = ${hiveText(at(partition.values, level))}`,
    );
    return `  PARTITION (${values.join(', ')}) LOCATION ${hiveText(partition.location)}`;
  });
  const additions = pack(clauses, PARTITIONS_PER_STATEMENT, () => 1).map((some) => [
    `ALTER TABLE ${hiveName(name)} ADD IF NOT EXISTS`,
    ...some,
  ]);
  return [create, ...additions].map((lines) => `${lines.join('\n')};`);
}

function hiveType(type: DuckDBType): string {
  switch (type.typeId) {
    case DuckDBTypeId.LIST:
      return `array<${hiveType(type.valueType)}>`;
    case DuckDBTypeId.MAP:
      return `map<${hiveType(type.keyType)},${hiveType(type.valueType)}>`;
    case DuckDBTypeId.STRUCT: {
      const field = (name: string): string => (/^[a-z]\w*$/i.test(name) ? name : hiveName(name)).toLowerCase();
      return `struct<${type.entryNames.map((name) => `${field(name)}:${hiveType(type.typeForEntry(name))}`).join(',')}>`;
    }
    default:
      return RENAMED[type.typeId] ?? type.toString().toLowerCase();
  }
}

function hiveName(name: string): string {
  return `\`${name.replaceAll('`', '``')}\``;
}

function hiveText(text: string): string {
  return `'${text.replace(/['\\]/g, '\\$&').replaceAll('\n', '\\n').replaceAll('\r', '\\r')}'`;
}
