import { CloudWatchLogs } from '@aws-sdk/client-cloudwatch-logs';
import { aws, awsErrorName, awsSettings, tolerating } from '../storage/s3/aws.js';
import { groupBy, pack } from '../support/lists.js';
import type { HookContext } from './hook.js';
import type { SettingsOf } from './settings.js';

// One call takes 1 MiB, counting 26 bytes for each event, and 10,000 events within one day.
const BATCH_BYTES = 1_000_000;
const EVENT_OVERHEAD = BATCH_BYTES / 10_000;
const DAY_MS = 86_400_000;
const MAX_EVENT_CHARACTERS = 60_000;

export function sendLog({ group, stream }: SettingsOf<'cloudwatch'>, { run, log }: HookContext): Promise<void> {
  const logs = new CloudWatchLogs(awsSettings());
  const names = { logGroupName: group, logStreamName: stream ?? run };
  const createStream = (): Promise<unknown> =>
    tolerating('ResourceAlreadyExistsException', logs.createLogStream(names));
  return aws(`CloudWatch log group ${group}`, async () => {
    await createStream().catch(async (error: unknown) => {
      if (awsErrorName(error) !== 'ResourceNotFoundException') throw error;
      await tolerating('ResourceAlreadyExistsException', logs.createLogGroup({ logGroupName: group }));
      await createStream();
    });
    const events = log
      .map(({ time, text }) => ({ timestamp: time, message: text.slice(0, MAX_EVENT_CHARACTERS) }))
      .sort((one, other) => one.timestamp - other.timestamp);
    for (const day of groupBy(events, ({ timestamp }) => Math.floor(timestamp / DAY_MS)).values()) {
      for (const logEvents of pack(day, BATCH_BYTES, ({ message }) => Buffer.byteLength(message) + EVENT_OVERHEAD)) {
        const { rejectedLogEventsInfo } = await logs.putLogEvents({ ...names, logEvents });
        if (Object.keys(rejectedLogEventsInfo ?? {}).length > 0)
          throw new Error("some lines were refused for their time; check this host's clock");
      }
    }
  });
}
