import { assertDistinctNames } from '../../table/types.js';
import { planChunks } from '../files/chunks.js';
import { openInputs } from '../files/inputs.js';
import type { Part } from '../files/parts.js';
import { urlTables } from '../files/urls.js';
import { columnNotes, decodeJson } from '../json/columns.js';
import type { Source } from '../source.js';
import { longColumns, readLong } from './long.js';
import { readRecords, recordSyntax, sampleRecordColumns, uniteRecordColumns } from './records.js';
import type { XmlOptions, XmlSettings } from './settings.js';

export const source: Source<XmlSettings, XmlOptions, Part[]> = {
  tables: urlTables,

  async plan(settings, context) {
    const { encoding, root, record, lift, from_name, timeout } = settings;
    const shared = { encoding, root, record, lift, from_name, timeout };
    const { inputs, reader, warn, plan } = await openInputs(settings, context);
    // There may be millions, so each is first opened by the task that reads it.
    const documents = inputs.map((input) => ({ input, encoding: undefined, form: 0 }));
    if (record) {
      const columns = await sampleRecordColumns(documents, shared, reader, context);
      const chunks = planChunks(documents, () => recordSyntax(shared), context, warn);
      return { ...plan, ...chunks, columns, shared, sampled: 'columns' };
    }
    const columns = longColumns(shared);
    assertDistinctNames(columns, 'Rename the one in "lift" or "from_name".');
    return { ...plan, ...planChunks(documents, () => undefined, context, warn), columns, shared };
  },

  read(options, parts, context) {
    const inputs = parts.map(({ input }) => input);
    return options.record ? readRecords(parts, options, context) : readLong(inputs, options, context);
  },

  decoder: () => decodeJson,
  unite: uniteRecordColumns,
  notes: columnNotes,
};
