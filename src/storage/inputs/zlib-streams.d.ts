declare module 'zlib-streams/zlib-streams.js' {
  import { TransformStream } from 'node:stream/web';

  export function setWasmExports(exports: unknown): void;
  export class DecompressionStreamZlib extends TransformStream<Uint8Array, Uint8Array> {
    constructor(format: 'deflate64-raw');
  }
}
