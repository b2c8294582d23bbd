// The open record, as a list of items in the order of the document. Attributes are items too, and so is text beside children.
import { List } from './buffers';
import { Path } from './names';
import { byteAt } from './scan';

/** The length of an element with `xsi:nil`. */
export const NIL = -1;

const AT_SIGN = 0x40;

/** As read by ../items.ts. It has text, or children, which follow it. Mixed content in a declared column has both. */
@unmanaged
export class Item {
  /** 0 for an element's own text. */
  path: i32;
  /** Of itself and all inside it. While it is open, the offset of its parent. */
  bytes: i32;
  /** While it is open, where it starts in the text of flow.ts. */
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

  /** Whether it has both text of its own and elements. */
  get isMixed(): bool {
    let hasText = false;
    let hasElement = false;
    for (let child = this.firstChild; child !== this.next; child = child.next) {
      if (child.path === 0) hasText = true;
      else if (byteAt(changetype<Path>(child.path).name) !== AT_SIGN) hasElement = true;
    }
    return hasText && hasElement;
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
