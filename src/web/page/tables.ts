import * as Plot from '@observablehq/plot';
import type { ColumnProfile } from '../../analysis/profile.js';
import { formatBytes } from '../../support/format.js';
import { ask } from './ask.js';
import {
  type Child,
  card,
  chart,
  el,
  empty,
  failure,
  figures,
  heading,
  later,
  link,
  table,
  valueTable,
} from './dom.js';
import { moment, percent, whole } from './words.js';

export async function tablesPage(): Promise<Child> {
  const tables = await ask('tables');
  const rows = tables.flatMap((entry) => {
    if ('problem' in entry) return [];
    const { name, rows: count, width, files, bytes, partitionBy, publishedAt } = entry;
    return [
      [
        link('tables', name),
        ...[count, width, files].map(whole),
        formatBytes(bytes),
        partitionBy.join(', '),
        moment(publishedAt),
      ],
    ];
  });
  const headings = ['Table', 'Rows', 'Columns', 'Files', 'Size', 'Partitioned by', 'Published'];
  return [
    heading('Tables', 'What is published in this target.'),
    tables.map((entry) => 'problem' in entry && failure(`${entry.name}: ${entry.problem}`)),
    card('', rows.length > 0 ? table(headings, rows, [1, 2, 3, 4]) : empty('No table is published yet.')),
  ];
}

export async function tablePage(name: string): Promise<Child> {
  const { rows, files, bytes, columns, partitionBy, partitions, sample, run, publishedAt } = await ask('table', {
    name,
  });
  const largest = partitions.reduce((most, partition) => Math.max(most, partition.bytes), 0);
  const partitionRows = partitions.map((partition) => [
    partition.folder,
    ...[partition.rows, partition.files].map(whole),
    formatBytes(partition.bytes),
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
    heading(name, ['Published by the run of ', link('runs', run, moment(publishedAt)), '.']),
    figures({ Rows: whole(rows), Columns: whole(columns.length), Files: whole(files), Size: formatBytes(bytes) }),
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
        Plot.ruleY([0], { stroke: '#bbb' }),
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
