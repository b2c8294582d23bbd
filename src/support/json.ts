import { unlessThrown } from './errors.js';

/** Undefined for text that is not JSON. */
export function parseJson(text: string): unknown {
  return unlessThrown(() => JSON.parse(text));
}
