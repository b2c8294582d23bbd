import { ParquetryError, toFault, topicOf } from '../../support/errors.js';

/** A server counts as down after so many failed logins in a row, over so long. It is tried again when as long has passed. */
const DOWN = { failures: 25, ms: 15_000 };

/** One run's logins to one server, which take turns so that its jobs learn from each other. */
export class Logins {
  #latest: Promise<unknown> = Promise.resolve();
  #refusal: unknown;
  #outage: { failures: number; began: number; seen: number; message: string } | undefined;

  inTurn<Session>(logIn: () => Promise<Session>): Promise<Session> {
    const session = this.#latest.then(() => this.#attempt(logIn));
    this.#latest = session.catch(() => undefined);
    return session;
  }

  async #attempt<Session>(logIn: () => Promise<Session>): Promise<Session> {
    // A wrong password that is sent once for each job could lock the account.
    if (this.#refusal) throw this.#refusal;
    this.#assertMayBeUp();
    try {
      const session = await logIn();
      this.#outage = undefined;
      return session;
    } catch (error) {
      const { kind, message } = toFault(error);
      const { failures = 0, began = performance.now() } = this.#outage ?? {};
      this.#outage =
        kind === 'passing' ? { failures: failures + 1, began, seen: performance.now(), message } : undefined;
      if (topicOf(error) === 'login') this.#refusal = error;
      throw error;
    }
  }

  /** Otherwise each of hundreds of jobs would wait through its own attempts. */
  #assertMayBeUp(): void {
    if (!this.#outage) return;
    const { failures, began, seen, message } = this.#outage;
    if (failures < DOWN.failures || seen - began < DOWN.ms || performance.now() - seen > DOWN.ms) return;
    throw new ParquetryError(`${message} (the run has tried ${failures} times)`, 'halted');
  }
}
