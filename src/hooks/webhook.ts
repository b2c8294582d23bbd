import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { readSecretFile } from '../storage/files.js';
import { errorCode, ParquetryError } from '../support/errors.js';
import { byCause, counted } from '../support/format.js';
import { request } from '../support/http.js';
import { sum } from '../support/lists.js';
import { retry } from '../support/retry.js';
import type { RunReport } from './hook.js';
import type { SettingsOf } from './settings.js';

const TIMEOUT_MS = 30_000;
/** The longest that a server's Retry-After is obeyed for. */
const MOST_WAIT_SECONDS = 30;
/** Chat tools cut or refuse a long message. */
const SHOWN = { causes: 5, characters: 500 };

export async function readAddress({ url, url_file }: SettingsOf<'webhook'>): Promise<string> {
  const address = url ?? (await readSecretFile(url_file ?? '', 'url_file'));
  if (!URL.canParse(address) || !/^https?:/i.test(address))
    throw new ParquetryError('its URL is not a valid http:// or https:// one. Check it.');
  return address;
}

export async function postReport(address: string, report: RunReport, jobFile: string | undefined): Promise<void> {
  const body = JSON.stringify({ text: chatText(report, jobFile), ...report });
  // No message repeats the URL or the answer, which may echo it.
  await retry({ on: 'passing' }, async () => {
    const options = { method: 'POST', headers: { 'content-type': 'application/json' }, body };
    const reply = await request(new URL(address), { ...options, signal: AbortSignal.timeout(TIMEOUT_MS) }).catch(
      (error: unknown) => {
        const cause = error instanceof ParquetryError ? error.message : (errorCode(error) ?? 'no answer');
        throw new ParquetryError(`its server cannot be reached: ${cause}`, 'passing');
      },
    );
    const { statusCode: status = 0, headers } = reply.destroy();
    if (status >= 200 && status < 300) return;
    if (status < 500 && status !== 408 && status !== 429)
      throw new ParquetryError(`its server answered HTTP ${status}. Check the URL.`);
    await sleep(1000 * Math.min(MOST_WAIT_SECONDS, Number(headers['retry-after']) || 0));
    throw new ParquetryError(`its server answered HTTP ${status}`, 'passing');
  });
}

/** All that comes from a user or from data stands in a block of code, where it can neither mention anyone nor make a link. */
function chatText(
  { run, status, jobs, hooks, models = [], views = [], warnings = [], error }: RunReport,
  jobFile: string | undefined,
): string {
  const steps = [...jobs, ...models, ...views, ...hooks.map((hook) => ({ ...hook, name: `hook ${hook.type}` }))];
  const count = (wanted: string): number => jobs.filter((job) => job.status === wanted).length;
  const [rows, rejected] = [sum(jobs, (job) => job.rows), sum(jobs, (job) => job.rejected)];
  const warned = warnings.length + sum(steps, (step) => step.warnings.length);
  const figures = [
    `${counted(count('ok'), 'table')} published, with ${counted(rows, 'row')}`,
    count('failed') && `${count('failed')} failed`,
    count('skipped') && `${count('skipped')} skipped`,
    rejected && counted(rejected, 'bad record'),
    warned && counted(warned, 'warning'),
  ];
  const headline = error
    ? 'could not start.'
    : `${status === 'ok' ? 'succeeded' : 'failed'}: ${figures.filter(Boolean).join('; ')}.`;
  const causes = error ? [error] : byCause(steps.filter((step) => step.status === 'failed'));
  const shown = causes
    .slice(0, SHOWN.causes)
    .map((cause) => (cause.length > SHOWN.characters ? `${cause.slice(0, SHOWN.characters)}…` : cause));
  if (causes.length > shown.length) shown.push(`… and ${counted(causes.length - shown.length, 'more cause')}`);
  const details = [`${jobFile ?? 'run'} on ${hostname()}, ${run}`, ...shown].join('\n');
  return `Parquetry ${headline}\n\`\`\`\n${asPlainText(details)}\n\`\`\``;
}

/** Slack reads `<…>` even in code. A zero-width space breaks up a mention for the tools that would find one there. */
function asPlainText(text: string): string {
  const escapes: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '`': "'", '@': '@\u200b' };
  return text.replace(/[&<>`@]/g, (character) => escapes[character] ?? character);
}
