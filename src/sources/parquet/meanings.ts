// What a file's footer says of a column besides its type: a duration's unit, or a geometry's coordinate system.
import { groupBy } from '../../support/lists.js';
import type { Warn } from '../../support/warnings.js';
import type { SourceColumn } from '../column.js';
import type { PlanContext } from '../context.js';
import type { Geo } from './geo.js';
import type { ParquetFile } from './survey.js';

/** In a column's `from`, the meanings follow the type. The manifest thus keeps them for the next append. */
const [MARK, OR] = [' holding ', ', or '];

/** Warns of each meaning that the table cannot keep, and gives the geometries that it can. */
export function settleMeanings(
  united: readonly SourceColumn[],
  files: readonly ParquetFile[],
  { earlier = [], declared }: Pick<PlanContext, 'earlier' | 'declared'>,
  warn: Warn,
): { columns: SourceColumn[]; geo: Geo | null } {
  const stated = groupBy(
    files.flatMap(({ file, meanings, geo }) =>
      [...meanings].map(([name, meaning]) => ({ name, meaning, geo, place: file.path })),
    ),
    ({ name }) => name.toLowerCase(),
  );
  const kept: [string, Geo['columns'][string]][] = [];
  const columns = united.map((column) => {
    const { name } = column;
    const now = stated.get(name.toLowerCase()) ?? [];
    const before = earlier.find((old) => old.name === name)?.from.split(MARK)[1];
    const places = new Map((before?.split(OR) ?? []).map((meaning) => [meaning, "the table's earlier rows"]));
    for (const { meaning, place } of now) if (!places.has(meaning)) places.set(meaning, place);
    if (places.size === 0) return column;
    const [first] = now;
    const geometry = first?.geo?.columns[first.name];
    if (first && places.size > 1) {
      const each = [...places].map(([meaning, place]) => `${meaning} in ${place}`).join(', and ');
      warn(`"${name}" holds ${each}. The values are copied as they are, and so are mixed. Give such files a job each.`);
    } else if (geometry) {
      kept.push([name, geometry]);
    } else if (first && !declared.includes(name.toLowerCase())) {
      warn(`"${name}" holds ${first.meaning}, which the table does not record. Declare it in "types" to confirm that.`);
    }
    return { ...column, from: `${column.from.split(MARK)[0]}${MARK}${[...places.keys()].join(OR)}` };
  });
  const geo = files.find((file) => file.geo)?.geo;
  return { columns, geo: geo ? { ...geo, columns: Object.fromEntries(kept) } : null };
}
