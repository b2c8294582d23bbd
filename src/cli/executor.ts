import type { CommandModule, InferredOptionTypes } from 'yargs';
import { ParquetryError } from '../support/errors.js';
import { kafkaFlags, runFlags, withKafkaDefault } from './flags.js';

const flags = { ...kafkaFlags, workers: runFlags.workers, memory: runFlags.memory } as const;

export const executorCommand: CommandModule<object, InferredOptionTypes<typeof flags>> = {
  command: 'executor',
  describe: "Join a cluster, and run its drivers' tasks",
  builder: (parser) =>
    parser
      .options(flags)
      .example('$0 executor --kafka broker:9092', 'With a worker for each core')
      .example('$0 executor --kafka broker:9096 --kafka-config secrets/kafka.properties', 'With TLS or SASL'),
  async handler(given) {
    const { kafka: brokers, kafkaConfig: config } = withKafkaDefault(given);
    if (brokers === undefined) throw new ParquetryError('name the brokers, with --kafka HOST:PORT.', 'usage');
    const [{ shareResources }, { serveTasks }, { openLog }] = await Promise.all([
      import('../driver/scheduling/resources.js'),
      import('../executor/cluster/serve.js'),
      import('./output/logs.js'),
    ]);
    const [drain, quit] = [new AbortController(), new AbortController()];
    for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => (drain.signal.aborted ? quit : drain).abort());
    await serveTasks({ brokers, config }, shareResources(given), {
      log: openLog(),
      drain: drain.signal,
      quit: quit.signal,
    });
  },
};
