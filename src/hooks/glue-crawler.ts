import { setTimeout as sleep } from 'node:timers/promises';
import { type Crawler, Glue } from '@aws-sdk/client-glue';
import { aws, awsSettings, tolerating } from '../storage/s3/aws.js';
import { ParquetryError } from '../support/errors.js';
import type { HookContext } from './hook.js';
import type { SettingsOf } from './settings.js';

const POLL_MS = 5000;

export function startCrawler(
  { name: Name, wait }: SettingsOf<'glue_crawler'>,
  { signal, warn }: HookContext,
): Promise<void> {
  const glue = new Glue(awsSettings());
  const deadline = Date.now() + wait * 1000;

  /** Undefined if time runs out first. */
  async function whenReady(): Promise<Crawler | undefined> {
    while (Date.now() < deadline) {
      const { Crawler: crawler } = await glue.getCrawler({ Name });
      if (crawler?.State === 'READY') return crawler;
      await sleep(Math.max(0, Math.min(POLL_MS, deadline - Date.now())), undefined, { signal });
    }
    return undefined;
  }

  return aws(`Glue crawler ${Name}`, async () => {
    // A crawl that began before the upload may miss it.
    await whenReady();
    if (!(await tolerating('CrawlerRunningException', glue.startCrawler({ Name })))) {
      return warn(`the crawler ${Name} was already running, and may miss this run's changes.`);
    }
    if (wait === 0) return;
    const crawler = await whenReady();
    if (!crawler) return warn(`the crawler ${Name} was still running after ${wait} s.`);
    const { Status = 'SUCCEEDED', ErrorMessage = 'See its log.' } = crawler.LastCrawl ?? {};
    if (Status !== 'SUCCEEDED') throw new ParquetryError(`the crawler ${Name} ended as ${Status}: ${ErrorMessage}`);
  });
}
