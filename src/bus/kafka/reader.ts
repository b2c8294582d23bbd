import { setTimeout as sleep } from 'node:timers/promises';
import { toFault } from '../../support/errors.js';
import { type Consumer, called, type Delivery, type Position } from './library.js';
import { decode, type Message } from './protocol.js';

/** Closing waits for one poll. */
const POLL_MS = 100;

export interface Listener {
  /** Must not wait: a reader that stops polling loses its partitions. */
  onMessage(message: Message, position: Position): void;
  onMalformed?(reason: string, position: Position): void;
  afterPoll?(): void;
}

/** Polls a consumer without pause, however long the tasks take. */
export class Reader {
  readonly consumer: Consumer;
  readonly #onTrouble: (message: string) => void;
  #isClosed = false;
  #polling: Promise<void> | undefined;

  constructor(consumer: Consumer, onTrouble: (message: string) => void) {
    this.consumer = consumer;
    this.#onTrouble = onTrouble;
    consumer.setDefaultConsumeTimeout(POLL_MS);
  }

  listen(listener: Listener): void {
    this.#polling = this.#poll(listener);
  }

  /** Marks a message as dealt with. If its partition has moved meanwhile, the new owner gets it again. */
  acknowledge({ topic, partition, offset }: Position): void {
    try {
      this.consumer.offsetsStore([{ topic, partition, offset: offset + 1 }]);
    } catch (error) {
      this.#onTrouble(toFault(error).message);
    }
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#polling;
    await called((done) => this.consumer.disconnect(done));
  }

  async #poll({ onMessage, onMalformed, afterPoll }: Listener): Promise<void> {
    while (!this.#isClosed) {
      // Asked for more than one, the library would wait to fill the batch.
      const deliveries = await called<Delivery[]>((done) => this.consumer.consume(1, done)).catch((error: unknown) => {
        this.#onTrouble(toFault(error).message);
        return sleep(POLL_MS, []);
      });
      for (const { value, topic, partition, offset } of deliveries) {
        const message = decode(value);
        if (typeof message === 'string') onMalformed?.(message, { topic, partition, offset });
        else onMessage(message, { topic, partition, offset });
      }
      afterPoll?.();
    }
  }
}
