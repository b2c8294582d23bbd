import { ask } from './ask.js';
import { type Child, el, empty, failure, fill, heading } from './dom.js';
import { modelsPage } from './models.js';
import { runPage, runsPage } from './runs.js';
import { tablePage, tablesPage } from './tables.js';
import { viewPage } from './views.js';

const main = document.querySelector('main') as HTMLElement;
const nav = document.querySelector('nav') as HTMLElement;
let visit = new AbortController();

function pageAt(section: string, name: string, left: AbortSignal): Promise<Child> {
  if (section === 'runs') return name ? runPage(name, left) : runsPage(left);
  if (section === 'tables') return name ? tablePage(name) : tablesPage();
  if (section === 'views') return viewPage(name);
  if (section === 'models') return modelsPage();
  throw new Error('There is no such page.');
}

async function showNavigation(place: string, left: AbortSignal): Promise<void> {
  const item = (href: string, text: string): HTMLElement =>
    el('a', { href, 'aria-current': `${place}/`.startsWith(`${href}/`) ? 'page' : undefined }, text);
  const views = await ask('views').catch(() => []);
  if (left.aborted) return;
  fill(
    nav,
    [item('#/runs', 'Runs'), item('#/tables', 'Tables'), item('#/models', 'Models')],
    views.length > 0 && el('span', {}, 'Views'),
    views.map(({ name, title }) => item(`#/views/${encodeURIComponent(name)}`, title)),
  );
}

async function show(): Promise<void> {
  visit.abort();
  visit = new AbortController();
  const { signal } = visit;
  const place = location.hash || '#/runs';
  const [, section = '', name = ''] = place.split('/');
  fill(main, empty('Loading…'));
  void showNavigation(place, signal);
  let content: Child;
  try {
    content = await pageAt(section, decodeURIComponent(name), signal);
  } catch (error) {
    content = [heading('This cannot be shown'), failure(error)];
  }
  if (!signal.aborted) fill(main, content);
}

addEventListener('hashchange', () => {
  main.focus();
  void show();
});
void show();
