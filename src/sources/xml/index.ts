import { assertDistinctNames, findColumn } from '../../columns/types/stored-types.js';
import { type Input, inputLabel, inputName } from '../../storage/inputs/input.js';
import { PARALLEL_FILES, pack } from '../../support/lists.js';
import { filterList, type List, mapList } from '../../support/long-list.js';
import { LongSet } from '../../support/long-set.js';
import { quoteName } from '../../support/quoting.js';
import type { Warn } from '../../support/warnings.js';
import { fetchColumns } from '../../table/fetch.js';
import { tableQuery } from '../../table/formats.js';
import type { PlanContext } from '../context.js';
import { planChunks } from '../files/chunks.js';
import { textSource } from '../files/text-source.js';
import { columnNotes, decodeJson } from '../nested-columns.js';
import { planRecordChunks } from './chunks.js';
import { firstGroup, longColumns, readLong } from './long.js';
import type { XmlPart } from './parts.js';
import { readRecords, sampleRecordColumns, uniteRecordColumns } from './records.js';
import type { XmlOptions, XmlSettings } from './settings.js';

export const source = textSource<XmlSettings, XmlOptions, XmlPart>({
  async plan(settings, context, { inputs, reader, warn }) {
    const { encoding, root, record, lift, from_name, timeout } = settings;
    const shared = { encoding, root, record, lift, from_name, timeout };
    // There may be millions, so each is first opened by the task that reads it.
    const documents = mapList(await withoutRepeats(inputs, settings, context, warn), (input) => ({
      input,
      encoding: undefined,
      form: 0,
    }));
    if (record) {
      const columns = await sampleRecordColumns(documents, shared, reader, context);
      const chunks = await planRecordChunks(documents, shared, reader, context, warn);
      return { ...chunks, columns, shared, sampled: 'columns' };
    }
    const columns = longColumns(shared);
    assertDistinctNames(columns, 'Rename the one in "lift" or "from_name".');
    return { ...(await planChunks(documents, () => undefined, context, warn)), columns, shared };
  },

  read(options, parts, context) {
    const inputs = parts.map(({ input }) => input);
    return options.record ? readRecords(parts, options, context) : readLong(inputs, options, context);
  },

  decoder: () => decodeJson,
  unite: uniteRecordColumns,
  notes: columnNotes,
});

/** An append knows files, but one document may come in several: loose, and again in an archive. */
async function withoutRepeats(
  inputs: List<Input>,
  { once_per: column, from_name }: XmlSettings,
  context: PlanContext,
  warn: Warn,
): Promise<List<Input>> {
  if (!column || inputs.length === 0) return inputs;
  const pattern = new RegExp(from_name?.[column] ?? '');
  const seen = await loadedValues(context, column);
  let first: Input | undefined;
  const fresh = filterList(inputs, (input) => {
    const value = firstGroup(pattern, inputName(input));
    if (value === undefined || seen.add(value)) return true;
    first ??= input;
    return false;
  });
  const others = inputs.length - fresh.length - 1;
  if (first)
    warn({ file: inputLabel(first), others, message: `another document has its "${column}", so it is left out.` });
  return fresh;
}

/** It reads a few files at a time, since a table may have millions of values. */
async function loadedValues(
  { engine, staging, files: { loadedRows: table } }: PlanContext,
  column: string,
): Promise<LongSet> {
  const values = new LongSet();
  if (!table || table.files.length === 0) return values;
  const { name } = findColumn(table.columns, column, 'source.once_per');
  for (const some of pack(table.files, PARALLEL_FILES, () => 1)) {
    await staging.withScratch(async (scratch) => {
      const rows = tableQuery(table, await fetchColumns({ staging, scratch }, some, [name]));
      const query = `SELECT DISTINCT CAST(${quoteName(name)} AS VARCHAR) FROM (${rows}) WHERE ${quoteName(name)} IS NOT NULL`;
      for (const [value] of await engine.rows<[string]>(query)) values.add(value);
    });
  }
  return values;
}
