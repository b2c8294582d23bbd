import { ParquetryError } from '../../support/errors.js';
import { groupBy, sum } from '../../support/lists.js';
import { scorer } from '../models/model.js';
import type { ExplorerView } from './view.js';

export interface Answer {
  /** By input, the value that was scored. */
  taken: Record<string, string>;
  /** By the mean of their probabilities, but those with few records in all come last. */
  ranking: {
    series: string;
    mean: number;
    records: number;
    isThin: boolean;
    points: { x: string; probability: number; records: number; isThin: boolean }[];
  }[];
}

/** Scores only the cells that the view lists for these inputs. */
export function explore(view: ExplorerView, given: (input: string) => string | null): Answer {
  const taken = Object.fromEntries(
    Object.keys(view.inputs).map((input) => [input, levelFor(view, input, given(input))]),
  );
  const score = scorer(view.terms);
  const cells = view.cells.filter(
    ({ row, records }) =>
      records > 0 && Object.entries(taken).every(([input, level]) => !(input in row) || row[input] === level),
  );
  const ranking = [...groupBy(cells, ({ row }) => row[view.series])].map(([series, own]) => {
    const points = own.map(({ row, records }) => ({
      x: String(row[view.x]),
      probability: score({ ...taken, ...row }),
      records,
      isThin: records < view.thin,
    }));
    const mean = sum(points, ({ probability }) => probability) / points.length;
    const records = sum(points, (point) => point.records);
    return { series: String(series), mean, records, isThin: records < view.thin, points };
  });
  return {
    taken,
    ranking: ranking.sort((one, other) => Number(one.isThin) - Number(other.isThin) || other.mean - one.mean),
  };
}

function levelFor({ inputs, choices }: ExplorerView, input: string, text: string | null): string {
  const { label = input, number } = inputs[input] ?? {};
  const levels = choices[input] ?? [];
  if (!number) {
    if (text !== null && levels.includes(text)) return text;
    throw new ParquetryError(`${label}: choose one of the list.`, 'usage');
  }
  const rising = levels.toSorted((one, other) => Number(one) - Number(other));
  const level =
    text?.trim() && Number.isFinite(Number(text)) ? rising.findLast((each) => Number(each) <= Number(text)) : undefined;
  if (level !== undefined) return level;
  throw new ParquetryError(`${label}: give a number, ${rising[0]} or more.`, 'usage');
}
