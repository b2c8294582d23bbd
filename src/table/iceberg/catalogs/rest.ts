import { catalogName } from '../../layout.js';
import type { TableFolder } from '../folder.js';
import { type Change, type Metadata, toMetadata } from '../metadata.js';
import type { Catalog } from './catalog.js';
import { connectRest, type RestSettings } from './rest-client.js';

const CONFLICT = 409;

/** The server writes the metadata. We tell it what to change, and what must still hold. */
export async function restCatalog(folder: TableFolder, settings: RestSettings): Promise<Catalog> {
  const client = await connectRest(settings);
  const [levels, name] = [settings.namespace.split('.'), catalogName(folder.name)];
  const pathOf = (namespace: string[]): string => `namespaces/${encodeURIComponent(namespace.join('\x1f'))}`;
  const path = `${pathOf(levels)}/tables/${encodeURIComponent(name)}`;
  let exists = false;

  /** A plain create would give the columns new ids, and show readers an empty table. A staged one does neither. */
  async function stage({ schema }: Change): Promise<boolean> {
    for (const level of levels.keys()) {
      const namespace = levels.slice(0, level + 1);
      if (!(await client.get(pathOf(namespace)))) await client.post('namespaces', { namespace }, CONFLICT);
    }
    const table = { name, location: folder.location, schema, 'stage-create': true };
    return (await client.post(`${pathOf(levels)}/tables`, table, CONFLICT)) !== CONFLICT;
  }

  return {
    async load() {
      const reply = await client.get<{ metadata: unknown; 'metadata-location': string }>(`${path}?snapshots=all`);
      exists = reply !== undefined;
      const subject = `${settings.namespace}.${name} at ${settings.uri}`;
      return reply && { file: reply['metadata-location'], metadata: toMetadata(reply.metadata, subject) };
    },

    async commit(base, change) {
      if (!exists && !(await stage(change))) return;
      const request = {
        identifier: { namespace: levels, name },
        requirements: exists ? unchangedSince(base) : [{ type: 'assert-create' }],
        updates: [...(exists ? [] : creation(base)), ...updates(base, change, exists)],
      };
      await client.post(path, request, CONFLICT);
    },
  };
}

function creation({ 'table-uuid': uuid, location }: Metadata): object[] {
  return [
    { action: 'assign-uuid', uuid },
    { action: 'upgrade-format-version', 'format-version': 2 },
    { action: 'set-location', location },
  ];
}

function unchangedSince(base: Metadata): object[] {
  return [
    { type: 'assert-table-uuid', uuid: base['table-uuid'] },
    { type: 'assert-ref-snapshot-id', ref: 'main', 'snapshot-id': base.refs.main?.['snapshot-id'] ?? null },
    { type: 'assert-current-schema-id', 'current-schema-id': base['current-schema-id'] },
    { type: 'assert-default-spec-id', 'default-spec-id': base['default-spec-id'] },
    { type: 'assert-last-assigned-field-id', 'last-assigned-field-id': base['last-column-id'] },
    { type: 'assert-last-assigned-partition-id', 'last-assigned-partition-id': base['last-partition-id'] },
  ];
}

/** An id of -1 stands for the schema, spec or order that was just added. */
function updates(
  base: Metadata,
  { schema, spec, lastColumnId, snapshot, properties, expired }: Change,
  exists: boolean,
): object[] {
  const [hasSchema, hasSpec] = [base.schemas.includes(schema), base['partition-specs'].includes(spec)];
  return [
    !hasSchema && { action: 'add-schema', schema, 'last-column-id': lastColumnId },
    { action: 'set-current-schema', 'schema-id': hasSchema ? schema['schema-id'] : -1 },
    !hasSpec && { action: 'add-spec', spec },
    { action: 'set-default-spec', 'spec-id': hasSpec ? spec['spec-id'] : -1 },
    !exists && { action: 'add-sort-order', 'sort-order': { 'order-id': 0, fields: [] } },
    !exists && { action: 'set-default-sort-order', 'sort-order-id': -1 },
    { action: 'add-snapshot', snapshot },
    {
      ...base.refs.main,
      action: 'set-snapshot-ref',
      'ref-name': 'main',
      type: 'branch',
      'snapshot-id': snapshot['snapshot-id'],
    },
    { action: 'set-properties', updates: properties },
    // Some servers take only one snapshot in each.
    ...expired.map((id) => ({ action: 'remove-snapshots', 'snapshot-ids': [id] })),
  ].filter((update) => update !== false);
}
