// The open record, as a list of items in the order of the document. Attributes are items too, and so is text beside children.
import { List } from './buffers';

/** The length of an element with `xsi:nil`. */
export const NIL = -1;

/** As read by ../items.ts. It has either text or children, which are the items that follow it. */
@unmanaged
export class Item {
  /** 0 for an element's own text. */
  path: i32;
  /** Of itself and all inside it. While it is open, the offset of its parent. */
  bytes: i32;
  text: i32;
  length: i32;

  @inline
  get next(): Item {
    return changetype<Item>(changetype<i32>(this) + this.bytes);
  }

  @inline
  get firstChild(): Item {
    return changetype<Item>(changetype<i32>(this) + ITEM_BYTES);
  }

  @inline
  get hasChildren(): bool {
    return this.bytes > ITEM_BYTES;
  }
}

export const ITEM_BYTES = 16;
export const items = List.create();

export function recordItem(): Item {
  return changetype<Item>(items.start);
}

export function addItem(path: i32, bytes: i32, text: i32, length: i32): void {
  const item = changetype<Item>(items.extend(ITEM_BYTES));
  item.path = path;
  item.bytes = bytes;
  item.text = text;
  item.length = length;
}
