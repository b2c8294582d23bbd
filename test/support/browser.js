import { chromium } from 'playwright-core';
import { BROWSER } from './optional.js';
import { until } from './ports.js';

export function launchBrowser() {
  return chromium.launch({ executablePath: BROWSER, args: ['--disable-gpu', '--disable-quic'] });
}

/** Starts `serve` in a user's folder, and gives its address. */
export async function servePage(user, ...flags) {
  const { output } = user.start(['serve', '--port', '0', ...flags]);
  await until('the page', () => output.stdout.includes('\n'));
  return /http:\S+/.exec(output.stdout)[0];
}
