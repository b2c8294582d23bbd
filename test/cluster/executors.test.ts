import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { cluster } from '../support/cluster.js';
import { until } from '../support/ports.js';

describe('a run gives exactly the source when an executor', () => {
  test('is killed', async () => {
    const user = await cluster();
    const [victim] = await user.executors(2);
    await user.closeGates();
    const run = user.submit();
    await user.readers(2);
    victim.child.kill('SIGKILL');
    await user.readers(1);
    await user.openGates();
    await user.expectExact(run);
    expect(user.events('task:retry').map(({ message }) => message)).toContain(
      `the executor ${victim.name} was lost while it ran this task; see its log, and its memory`,
    );
  });

  test('is frozen, and woken when its task has been done elsewhere', async () => {
    const user = await cluster();
    const [sleeper] = await user.executors(2);
    await user.closeGates([0, 1]);
    const run = user.submit();
    await user.readers(2);
    const processes = [sleeper.child.pid, ...sleeper.children()];
    const signal = (name) => processes.map((pid) => process.kill(pid, name));
    signal('SIGSTOP');
    onTestFinished(() => sleeper.child.kill('SIGCONT'));
    await until('the retry', () => user.events('task:retry').length > 0).finally(async () => {
      await user.openGates();
      await until('the second attempt', () => user.events('task:done').some(({ attempt }) => attempt === 2));
      signal('SIGCONT');
    });
    await user.expectExact(run);

    // It is a member again.
    await until('its return', () => sleeper.log().findLast(({ msg }) => msg === 'assigned').partitions > 0);
    await user.closeGates();
    const next = user.submit();
    await user.readers(2);
    await user.openGates();
    await user.expectExact(next);
    expect(user.list('target/initial')).toEqual([]);
  });

  test('is added, which takes work at once and restarts no task', async () => {
    const user = await cluster();
    await user.executor();
    await user.closeGates();
    const run = user.submit();
    await user.readers(1);
    await user.executor({ workers: 2 });
    await user.readers(3);
    await user.openGates();
    await user.expectExact(run);
    expect(user.events('task:start').length).toBe(user.events('task:done').length);
  });

  test('is stopped politely: it ends its task, or on a second signal gives it back', async () => {
    const user = await cluster();
    const [patient, hasty] = await user.executors(3);
    await user.closeGates();
    const run = user.submit();
    await user.readers(3);
    for (const { child } of [patient, hasty]) child.kill('SIGTERM');
    await until('the drain', () => hasty.output.stderr.includes('stopping'));
    hasty.child.kill('SIGTERM');
    expect((await hasty.ended).code).toBe(0);
    await user.readers(2);
    await user.openGates();
    expect((await patient.ended).code).toBe(0);
    await user.expectExact(run);
    expect(patient.log().filter(({ msg }) => msg === 'task done')).toHaveLength(1);
    expect(user.events('task:retry')).toEqual([]);
  });

  test('takes longer over a task than max.poll.interval.ms, while the other does all the rest', async () => {
    const user = await cluster({ properties: { 'max.poll.interval.ms': 3000 } });
    await user.executors(2);
    await user.closeGates([0]);
    const run = user.submit();
    await user.readers(1);
    await Promise.all([sleep(7000), until('the other chunks', () => user.events('task:done').length === 5)]);
    await user.openGates();
    await user.expectExact(run);
    expect(user.events('task:start').filter(({ task }) => task === 'extract-1')).toHaveLength(1);
  });
});
