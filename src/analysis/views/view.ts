import type { ViewSettings } from '../../jobs/views.js';
import type { Level, Terms } from '../models/model.js';
import type { Saved } from '../saved.js';
import type { Value } from '../values.js';

// What is saved of each kind of view: all that the page needs, so that it reads no table.

type Of<Type extends ViewSettings['type']> = Saved & Omit<Extract<ViewSettings, { type: Type }>, 'query'>;

/** Polygons, each of rings, each of longitudes and latitudes. */
export type Outline = number[][][][];

export interface TableView extends Of<'table'> {
  columns: string[];
  rows: Value[][];
}

export interface LinesView extends Of<'lines'> {
  points: { chart: string; series: string; x: number | string; value: number | null }[];
}

export interface MapView extends Of<'map'> {
  /** The slider's positions. With no slider there is one. */
  steps: string[];
  /** `values` has one for each step. */
  regions: { name: string; outline: Outline; values: (number | null)[] }[];
}

export interface ExplorerView extends Of<'explorer'> {
  terms: Terms;
  auc: number;
  /** By input, the values that the model knows. */
  choices: Record<string, string[]>;
  /** What may be scored, and the records behind it. */
  cells: { row: Record<string, Level>; records: number }[];
}

export type View = TableView | LinesView | MapView | ExplorerView;
