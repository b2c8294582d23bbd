// The text of a declared column in the order of the document, with the white space around tags that a sentence needs.
import { List } from './buffers';

export const text = List.create();
export let isKept = false;

export function start(isWanted: bool): void {
  isKept = isWanted;
  text.length = 0;
}
