import { expect, onTestFinished, test } from 'vitest';
import { ALL_PARTITIONS, bystander, cluster } from '../support/cluster.js';
import { startKafka } from '../support/kafka.js';
import { until } from '../support/ports.js';

test('a task that kills its executor every time fails its job with the cause, and the cluster lives', async () => {
  const user = await cluster();
  const executors = await user.executors(2);
  await user.expectExact(user.submit());
  const before = user.fingerprint();
  await user.closeGates([0]);
  const run = user.submit();
  for (let attempt = 1; attempt <= 5; attempt++) {
    await until('the others', () => user.list('target/runs').length === 2 && user.events('task:done').length === 5);
    const { executor } = await until('the next attempt', () =>
      user.events('task:start').find((start) => start.task === 'extract-1' && start.attempt === attempt),
    );
    await user.readers(1);
    const victim = executors.find(({ name }) => name === executor);
    // The system's killer takes the worker, or the whole container.
    if (attempt % 4 !== 1) {
      // The worker starts a moment after its task does, and until then there is none to list.
      const [worker] = await until('its worker', victim.children);
      process.kill(worker, 'SIGKILL');
    } else {
      victim.child.kill('SIGKILL');
      executors.push(await user.executor());
    }
  }
  const { code, job } = await run.ended;
  expect(job.error).toMatch(/the executor \S+ was lost while it ran this task.*\(tried 5 times\)/);
  expect(user.events('task:retry')[1].message).toMatch(/died \(SIGKILL; if the system is short of memory/);
  expect([code, user.fingerprint()]).toEqual([1, before]);
  await user.openGates();
  await user.expectExact(user.submit());
});

test("messages that arrive twice, are malformed or are a dead run's change nothing", async () => {
  const user = await cluster();
  const executors = await user.executors(2, { workers: 2 });
  const kafka = bystander();
  await user.expectExact(user.submit());
  await user.closeGates([0]);
  const run = user.submit();
  await user.readers(1);
  await until('the other chunks', () => user.events('task:done').length === 5);

  const tasks = await kafka.readAll(user.topics.tasks);
  const junk = [null, '', '\xff{', '[]', '{"version":1,"type":"task"}', '{"version":2,"type":"task"}'];
  const outcomes = (await kafka.readAll(user.topics.events)).filter((text) => text.includes('"outcome"'));
  await kafka.send(user.topics.tasks, ALL_PARTITIONS.slice(0, 8), [...junk, ...tasks]);
  await kafka.send(user.topics.events, [0], [...junk, ...outcomes, ...outcomes]);
  const skipped = () => executors.flatMap(({ log }) => log()).filter(({ msg }) => msg.startsWith('skipped'));
  await until('every message', () => skipped().length === 8 * (junk.length + tasks.length));
  expect([...new Set(skipped().map(({ msg }) => msg))].sort()).toEqual([
    'skipped a message: it has version 2, and this release reads version 1',
    'skipped a message: it is not a message of ours',
    'skipped a message: its field "run" is wrong',
    'skipped a task: it is repeated',
    'skipped a task: it is unwanted',
  ]);
  expect(await user.waiting()).toEqual([0]);
  await user.openGates();
  await user.expectExact(run);
});

test('the broker is killed and started again in mid-run, and then again with its data lost', async () => {
  const broker = await startKafka();
  onTestFinished(() => broker.stop());
  const user = await cluster({ port: broker.port });
  const executors = await user.executors(2);
  await user.closeGates();
  const run = user.submit();
  await user.readers(2);
  await broker.kill();
  await user.openGates();
  await broker.start();
  await user.expectExact(run);

  await broker.kill();
  await broker.wipe();
  const marks = executors.map(({ output }) => output.stderr.length);
  await broker.start();
  await until('the executors to come back', () =>
    executors.every(({ output }, index) => /"partitions":[1-9]/.test(output.stderr.slice(marks[index]))),
  );
  await until('a run', async () => (await user.submit().ended).code === 0);
});
