import * as z from 'zod';
import { oneOf } from '../support/settings.js';
import * as all from './all.js';

type Schema = (typeof all)[keyof typeof all];
/** The keys of any source that hold a path. */
export const SOURCE_PATH_KEYS = ['path', 'predicates'];

// Messages list the commonest source first.
const schemas = [...new Set([all.databaseSettings, ...Object.values(all)])] as [Schema, ...Schema[]];

export const sourceSettings = z.discriminatedUnion(
  'type',
  schemas,
  oneOf(schemas.map(({ shape }) => shape.type.value)),
);
