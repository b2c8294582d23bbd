// What some tests need and a machine may lack. Outside CI, those tests are then skipped.
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

const BROWSERS = ['chromium', 'chromium-browser', 'google-chrome'];

export const BROWSER =
  process.env.CHROMIUM ??
  process.env.PATH.split(delimiter)
    .flatMap((folder) => BROWSERS.map((name) => join(folder, name)))
    .find(existsSync);

export const lacksBrowser = !process.env.CI && !BROWSER;
export const lacksPython =
  !process.env.CI && !existsSync(new URL('../../.cache/python/.installed-requirements.txt', import.meta.url));

export function saySkipped() {
  const say = (tests, remedy) => console.warn(`Skipping the tests ${tests}. To run them, ${remedy}.`);
  if (lacksBrowser) say('of the web page', 'put Chromium on the PATH, or its path in CHROMIUM');
  if (lacksPython) say('that check our files with pyarrow and other Python tools', 'install Python 3 with venv');
  if (!process.env.PARQUETRY_CORPUS) say('on public files', 'name their folder in PARQUETRY_CORPUS');
}
