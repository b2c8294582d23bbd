import { readSync } from 'node:fs';
import { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Window } from '../../columns/window.js';
import { MEGABYTE } from '../../support/format.js';

/** Past this, the server is made to wait. */
const MOST_QUEUED = MEGABYTE;

/** A read costs the same whatever its size. So in a long result, a short one is followed by a pause that lets bytes gather. */
const TRICKLE = { bytes: 48 * 1024, ms: 3 };

/**
 * Takes a connection's incoming bytes away from its driver, which would make an object of every row.
 * The driver still sends the statement, and is handed all that is not a row.
 */
export class BorrowedSocket {
  readonly #socket: Duplex;
  readonly #listeners: ((bytes: Buffer) => void)[];
  readonly #queue: Buffer[] = [];
  readonly #mayPause: boolean;
  #queued = 0;
  #received = 0;
  #isTrickling = false;
  #hasEnded: boolean;
  #wake: (() => void) | undefined;

  constructor(socket: Duplex, mayPause: boolean) {
    this.#mayPause = mayPause;
    this.#socket = socket;
    this.#hasEnded = socket.destroyed;
    this.#listeners = socket.listeners('data') as ((bytes: Buffer) => void)[];
    socket.removeAllListeners('data').on('data', this.#onData).on('end', this.#onEnd).on('close', this.#onEnd);
  }

  /** Adds at least one byte to a window that has room. False once the connection is lost. */
  async fill(window: Window): Promise<boolean> {
    if (this.#queue.length === 0 && this.#isTrickling) {
      this.#socket.pause();
      await sleep(TRICKLE.ms);
    }
    if (this.#queue.length === 0 && this.#readDirectly(window)) return true;
    while (this.#queue.length === 0 && !this.#hasEnded) {
      this.#socket.resume();
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
    }
    const chunk = this.#queue.shift();
    if (!chunk) return false;
    const taken = window.fill(chunk, 0);
    if (taken < chunk.length) this.#queue.unshift(chunk.subarray(taken));
    this.#queued -= taken;
    return true;
  }

  /** Drivers keep what they are given, so it is copied. */
  passOn(bytes: Uint8Array): void {
    for (const listener of this.#listeners) listener(Buffer.from(bytes));
  }

  /** A result that was left half read would be taken for the answer to the next statement, so that ends the connection. */
  giveBack(isResultOver: boolean): void {
    const socket = this.#socket.off('data', this.#onData).off('end', this.#onEnd).off('close', this.#onEnd);
    if (!isResultOver) return void socket.destroy();
    for (const listener of this.#listeners) socket.on('data', listener);
    for (const chunk of this.#queue.splice(0)) this.passOn(chunk);
    socket.resume();
  }

  /** A stream makes a new buffer for every 64 KB. So in a long result, bytes that have arrived are taken from the system. */
  #readDirectly(window: Window): boolean {
    const descriptor = descriptorOf(this.#socket);
    if (descriptor < 0 || this.#received <= MOST_QUEUED || this.#socket.readableLength > 0) return false;
    const { room } = window;
    const length = readArrived(descriptor, room);
    window.end += length;
    this.#isTrickling = this.#mayPause && length < Math.min(TRICKLE.bytes, room.length);
    return length > 0;
  }

  readonly #onData = (chunk: Buffer): void => {
    this.#queue.push(chunk);
    this.#queued += chunk.length;
    this.#received += chunk.length;
    this.#isTrickling = this.#mayPause && chunk.length < TRICKLE.bytes && this.#received > MOST_QUEUED;
    if (this.#queued > MOST_QUEUED) this.#socket.pause();
    this.#wake?.();
  };

  readonly #onEnd = (): void => {
    this.#hasEnded = true;
    this.#wake?.();
  };
}

/** Below zero for a socket that is encrypted or closed, and on Windows. */
function descriptorOf(socket: Duplex): number {
  return socket.constructor === Socket ? ((socket as { _handle?: { fd?: number } })._handle?.fd ?? -1) : -1;
}

function readArrived(descriptor: number, into: Buffer): number {
  try {
    return readSync(descriptor, into);
  } catch {
    // Either nothing has arrived, or the connection is lost, which the stream will report.
    return 0;
  }
}
