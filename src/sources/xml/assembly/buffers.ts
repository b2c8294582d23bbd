// All instances of the kernel share its static data, so whatever changes lies in memory that the host gives.
import * as host from './host';

const BLOCK_BYTES = 1 << 16;

/** Past this length, the engine's own copy is faster than a loop. */
const SHORT_BYTES = 256;

/** It may write 15 bytes too many, for which every region has room. */
export function copy(to: i32, from: i32, length: i32): void {
  v128.store(to, v128.load(from));
  if (length > 16) copyRest(to, from, length);
}

function copyRest(to: i32, from: i32, length: i32): void {
  if (length > SHORT_BYTES) memory.copy(to, from, length);
  else for (let at = 16; at < length; at += 16) v128.store(to + at, v128.load(from + at));
}

/** Zeros that last as long as the kernel. */
export function allocate(size: i32): i32 {
  const address = host.take(0, size);
  memory.fill(address, 0, size);
  return address;
}

/** Bytes that may move as they grow. */
@unmanaged
export class List {
  start: i32;
  length: i32;
  capacity: i32;

  static create(): List {
    return changetype<List>(allocate(offsetof<List>()));
  }

  /** The address of `size` more bytes. */
  @inline
  extend(size: i32): i32 {
    const length = this.length;
    if (length + size >= this.capacity) this.grow(size);
    this.length = length + size;
    return this.start + length;
  }

  grow(size: i32): void {
    const needed = this.length + size;
    this.capacity = needed + (needed >> 1) + 64;
    this.start = host.resize(changetype<i32>(this), this.capacity, this.length);
  }

  add(start: i32, end: i32): void {
    if (end > start) copy(this.extend(end - start), start, end - start);
  }

  addByte(byte: i32): void {
    store<u8>(this.extend(1), byte);
  }
}

/** Bytes that stay where they are, until all are cleared. */
@unmanaged
export class Arena {
  next: i32;
  limit: i32;
  size: i32;

  static create(): Arena {
    return changetype<Arena>(allocate(offsetof<Arena>()));
  }

  @inline
  take(length: i32): i32 {
    if (length >= this.limit - this.next) this.addBlock(max(length, BLOCK_BYTES));
    const address = this.next;
    this.next = address + length;
    return address;
  }

  @inline
  keep(start: i32, length: i32): i32 {
    const address = this.take(length);
    copy(address, start, length);
    return address;
  }

  zeros(length: i32): i32 {
    const address = this.take(length);
    memory.fill(address, 0, length);
    return address;
  }

  addBlock(size: i32): void {
    this.next = host.take(changetype<i32>(this), size);
    this.limit = this.next + size;
    this.size += size;
  }

  clear(): void {
    host.release(changetype<i32>(this));
    this.next = 0;
    this.limit = 0;
    this.size = 0;
  }
}
