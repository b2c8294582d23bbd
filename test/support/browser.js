import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';
import { until } from './ports.js';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];

const PROGRAM =
  process.env.CHROMIUM ??
  process.env.PATH.split(delimiter)
    .flatMap((folder) => NAMES.map((name) => join(folder, name)))
    .find(existsSync);

export const lacksBrowser = !process.env.CI && !PROGRAM;

export function launchBrowser() {
  return chromium.launch({ executablePath: PROGRAM, args: ['--disable-gpu', '--disable-quic'] });
}

/** Starts `serve` in a user's folder, and gives its address. */
export async function servePage(user, ...flags) {
  const { output } = user.start(['serve', '--port', '0', ...flags]);
  await until('the page', () => output.stdout.includes('\n'));
  return /http:\S+/.exec(output.stdout)[0];
}
