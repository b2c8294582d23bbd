import * as Plot from '@observablehq/plot';
import type { ColumnProfile } from '../../analysis/profile.js';
import type { TableHealth } from '../../driver/journal/health.js';
import { counted, formatBytes } from '../../support/format.js';
import { ask } from './ask.js';
import { badge, type Child, card, chart, el, empty, failure, figures, heading, later, link } from './dom.js';
import { freshness } from './freshness.js';
import { historyCard } from './history.js';
import { sortedBy, table, valueTable } from './table.js';
import { ago, moment, percent, whole } from './words.js';

export async function tablesPage(): Promise<Child> {
  const [published, { tables }] = await Promise.all([ask('tables'), ask('health')]);
  const entries = new Map(published.map((entry) => [entry.name, entry]));
  const isWell = ({ lastRun }: TableHealth): boolean => !lastRun || lastRun.status === 'ok';
  const rank = ({ lastRun }: TableHealth): number => Number(lastRun?.status === 'skipped');
  const unwell = tables.filter((one) => !isWell(one)).sort((one, other) => rank(one) - rank(other));
  const rows = [...unwell, ...tables.filter(isWell)].map(({ name, lastRun, lastSuccess }) => {
    const entry = entries.get(name);
    // A table that is not in the target has no page of its own.
    const failedRun = lastRun && lastRun.status !== 'ok' && link('runs', lastRun.run, name);
    const state = [
      entry ? link('tables', name) : failedRun || name,
      lastRun && el('a', { href: `#/runs/${lastRun.run}`, title: lastRun.error ?? undefined }, badge(lastRun.status)),
      lastSuccess ? sortedBy(-Date.parse(lastSuccess), ago(lastSuccess)) : sortedBy(0, 'never'),
    ];
    if (!entry || 'problem' in entry) return state;
    const { rows: count, width, files, bytes, partitionBy } = entry;
    return [...state, ...[count, width, files].map(whole), sortedBy(bytes, formatBytes(bytes)), partitionBy.join(', ')];
  });
  const headings = ['Table', 'Last run', 'Updated', 'Rows', 'Columns', 'Files', 'Size', 'Partitioned by'];
  return [
    heading('Tables', 'What is published in this target.'),
    unwell.length > 0 && failure(`The last run did not update ${counted(unwell.length, 'table')}.`),
    published.map((entry) => 'problem' in entry && failure(`${entry.name}: ${entry.problem}`)),
    card('', rows.length > 0 ? table(headings, rows, [3, 4, 5, 6]) : empty('No table is published yet.')),
  ];
}

export async function tablePage(name: string): Promise<Child> {
  const [details, history, { last, good }] = await Promise.all([
    ask('table', { name }),
    ask('history', { name }),
    ask('freshness', { name }),
  ]);
  const { rows, files, bytes, columns, partitionBy, partitions, sample, run, publishedAt, runStartedAt } = details;
  const largest = partitions.reduce((most, partition) => Math.max(most, partition.bytes), 0);
  const partitionRows = partitions.map((partition) => [
    partition.folder,
    ...[partition.rows, partition.files].map(whole),
    sortedBy(partition.bytes, formatBytes(partition.bytes)),
    el('progress', { max: largest, value: partition.bytes, 'aria-label': 'Size beside the largest' }),
  ]);
  const schema = columns.map((column) => [column.name, column.type, partitionBy.includes(column.name) && 'partition']);
  const profile = ask('profile', { name }).then((found) =>
    el(
      'div',
      { class: 'grid small' },
      found.columns.map((column) => columnCard(column, found.rows)),
    ),
  );
  return [
    heading(
      name,
      runStartedAt
        ? ['Published by the run of ', link('runs', run, moment(runStartedAt)), '.']
        : `Published ${moment(publishedAt)}.`,
    ),
    freshness(last, good?.endedAt ?? publishedAt),
    figures({ Rows: whole(rows), Columns: whole(columns.length), Files: whole(files), Size: formatBytes(bytes) }),
    history.length > 0 && historyCard(history),
    el(
      'div',
      { class: 'grid' },
      card('Schema', table(['Column', 'Type', ''], schema)),
      partitionBy.length > 0 &&
        card('Partitions', table(['Folder', 'Rows', 'Files', 'Size', ''], partitionRows, [1, 2, 3])),
    ),
    card('Sample rows', valueTable(sample)),
    el('h2', {}, 'Profile'),
    later('Reading every row…', profile),
  ];
}

function columnCard(
  { name, type, nulls, distinct, min, max, commonest, histogram }: ColumnProfile,
  rows: number,
): HTMLElement {
  const draw = (width: number): Element =>
    Plot.plot({
      width,
      height: 90,
      margin: 2,
      x: { axis: null, type: 'band' },
      y: { axis: null },
      marks: [
        Plot.barY(histogram, {
          x: (_, index) => index,
          y: 'rows',
          fill: '#d08a4a',
          title: ({ from, to, rows: count }) =>
            `${from === to ? (from ?? 'none') : `${from} to ${to}`}\n${whole(count)} rows`,
          tip: true,
        }),
        Plot.ruleY([0], { strokeOpacity: 0.3 }),
      ],
    });
  const bars = commonest.map(({ value, rows: count }) => [
    el('span', { title: value }, value),
    el('progress', { max: rows, value: count, 'aria-label': 'Share of the rows' }),
    el('span', { class: 'number' }, whole(count)),
  ]);
  const hasBins = histogram.length > 0 && distinct > commonest.length;
  return card(
    name,
    el('p', { class: 'faint' }, `${type} · ${whole(distinct)} distinct · ${percent(nulls / (rows || 1))} NULL`),
    hasBins && [chart(`Histogram of ${name}`, draw), el('p', { class: 'faint' }, `${min} to ${max}`)],
    el('div', { class: 'bars' }, bars),
  );
}
