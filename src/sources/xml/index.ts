import { assertDistinctNames } from '../../columns/types/stored-types.js';
import { type Input, inputLabel, inputName } from '../../storage/inputs/input.js';
import type { Warn } from '../../support/warnings.js';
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
  async plan(settings, context, { inputs, reader, warn, plan }) {
    const { encoding, root, record, lift, from_name, timeout } = settings;
    const shared = { encoding, root, record, lift, from_name, timeout };
    // There may be millions, so each is first opened by the task that reads it.
    const documents = (await withoutRepeats(inputs, settings, context, warn)).map((input) => ({
      input,
      encoding: undefined,
      form: 0,
    }));
    if (record) {
      const columns = await sampleRecordColumns(documents, shared, reader, context);
      const chunks = await planRecordChunks(documents, shared, reader, context, warn);
      return { ...plan, ...chunks, columns, shared, sampled: 'columns' };
    }
    const columns = longColumns(shared);
    assertDistinctNames(columns, 'Rename the one in "lift" or "from_name".');
    return { ...plan, ...(await planChunks(documents, () => undefined, context, warn)), columns, shared };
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
  inputs: Input[],
  { once_per: column, from_name }: XmlSettings,
  context: PlanContext,
  warn: Warn,
): Promise<Input[]> {
  if (!column || inputs.length === 0) return inputs;
  const pattern = new RegExp(from_name?.[column] ?? '');
  const seen = new Set(await context.files.loadedValues?.(column));
  return inputs.filter((input) => {
    const value = firstGroup(pattern, inputName(input));
    const isRepeat = value !== undefined && seen.size === seen.add(value).size;
    if (isRepeat)
      warn({ file: inputLabel(input), message: `another document has its "${column}", so it is left out.` });
    return !isRepeat;
  });
}
