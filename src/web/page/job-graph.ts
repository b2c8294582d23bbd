import * as Plot from '@observablehq/plot';
import { counted } from '../../support/format.js';
import { groupBy } from '../../support/lists.js';
import { oncePerKey } from '../../support/once.js';
import type { RunDetails } from '../runs.js';
import { type Child, card, el } from './dom.js';

const COLOURS: Record<string, string> = { ok: 'var(--good)', failed: 'var(--bad)', unfinished: 'var(--busy)' };
/** In pixels. */
const [ROW, LETTER, BETWEEN] = [30, 7.2, 70];

/** Each job stands to the right of those that it reads. */
export function jobGraph({ jobs, reads = {} }: RunDetails): Child {
  const inputs = new Map(Object.entries(reads));
  const linked = new Set([...inputs].flat(2));
  if (linked.size === 0) return undefined;
  const depthOf = oncePerKey((name: string): number => Math.max(-1, ...(inputs.get(name) ?? []).map(depthOf)) + 1);
  const columns = [
    ...groupBy(
      jobs.filter(({ name }) => linked.has(name)),
      ({ name }) => depthOf(name),
    ),
  ].sort(([one], [other]) => one - other);
  const height = ROW * Math.max(...columns.map(([, column]) => column.length));
  let width = 10;
  const nodes = columns.flatMap(([, column]) => {
    const x = width;
    width += LETTER * Math.max(...column.map(({ name }) => name.length)) + BETWEEN;
    return column.map(({ name, status }, row) => ({ name, status, x, y: ((row + 0.5) * height) / column.length }));
  });
  const edges = nodes.flatMap((to) =>
    nodes
      .filter(({ name }) => inputs.get(to.name)?.includes(name))
      .map((from) => ({ x1: from.x + 16 + LETTER * from.name.length, y1: from.y, x2: to.x - 9, y2: to.y })),
  );
  const graph = Plot.plot({
    width,
    height,
    margin: 0,
    ariaLabel: 'Which job reads which',
    x: { type: 'identity', axis: null },
    y: { type: 'identity', axis: null },
    style: { maxWidth: 'none', fontSize: '12px', fontFamily: 'ui-monospace, monospace' },
    marks: [
      Plot.link(edges, { x1: 'x1', y1: 'y1', x2: 'x2', y2: 'y2', curve: 'bump-x', strokeOpacity: 0.35 }),
      Plot.dot(nodes, {
        x: 'x',
        y: 'y',
        r: 5,
        fill: ({ status }) => COLOURS[status] ?? 'var(--faint)',
        title: 'status',
      }),
      Plot.text(nodes, {
        x: 'x',
        y: 'y',
        dx: 10,
        text: 'name',
        textAnchor: 'start',
        stroke: 'var(--card)',
        fill: 'currentColor',
      }),
    ],
  });
  const others = jobs.length - nodes.length;
  const note = `Each job reads those on its left. Green has published, red has failed, and grey was skipped.${others > 0 ? ` Not shown: ${counted(others, 'job')} with no link to another.` : ''}`;
  return card('The graph of jobs', el('p', { class: 'faint' }, note), el('div', { class: 'scroll' }, graph));
}
