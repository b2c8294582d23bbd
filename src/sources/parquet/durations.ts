// Parquet has no type for a duration. Arrow writes a plain integer, and keeps the unit in its own schema, a FlatBuffer in the footer.

const UNITS = ['seconds', 'milliseconds', 'microseconds', 'nanoseconds'];
const DURATION = 18;
const SLOTS = { header: 2, fields: 1, name: 0, typeKind: 2, type: 3, children: 5, unit: 0 };

/** By the name of each column that holds durations, at any depth: their units. */
export function durationUnits(arrowSchema: string | undefined): Map<string, string> {
  const found = new Map<string, string>();
  if (!arrowSchema) return found;
  const bytes = Buffer.from(arrowSchema, 'base64');
  const follow = (at: number): number => at + bytes.readUInt32LE(at);
  const slot = (table: number, index: number): number => {
    const layout = table - bytes.readInt32LE(table);
    const offset = 4 + 2 * index < bytes.readUInt16LE(layout) ? bytes.readUInt16LE(layout + 4 + 2 * index) : 0;
    return offset && table + offset;
  };
  function* tables(table: number, index: number): Generator<number> {
    const list = slot(table, index) && follow(slot(table, index));
    for (let item = 1; list && item <= bytes.readUInt32LE(list); item++) yield follow(list + 4 * item);
  }
  function unitsOf(field: number): string[] {
    const kind = slot(field, SLOTS.typeKind);
    if (!kind || bytes[kind] !== DURATION) return [...tables(field, SLOTS.children)].flatMap(unitsOf);
    const unit = slot(follow(slot(field, SLOTS.type)), SLOTS.unit);
    return [UNITS[unit ? bytes.readInt16LE(unit) : 1] ?? 'an unknown unit'];
  }
  try {
    // The message follows its length, and since Arrow 0.15 a marker before that.
    const message = follow(bytes.readInt32LE() === -1 ? 8 : 4);
    for (const field of tables(follow(slot(message, SLOTS.header)), SLOTS.fields)) {
      const units = unitsOf(field);
      if (units.length === 0) continue;
      const name = follow(slot(field, SLOTS.name));
      found.set(bytes.toString('utf8', name + 4, name + 4 + bytes.readUInt32LE(name)), units.join(' and '));
    }
  } catch (error) {
    // The rows do not depend on it, so a broken one is passed over.
    if (!(error instanceof RangeError)) throw error;
  }
  return found;
}
