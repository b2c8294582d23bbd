import { join } from 'node:path';
import type { SavedModel } from '../analysis/models/model.js';
import { readSaved, type Saved, type SavedKind, savedNames } from '../analysis/saved.js';
import { type Answer, explore } from '../analysis/views/explore.js';
import type { ExplorerView, View } from '../analysis/views/view.js';
import { type Health, readHealth } from '../driver/journal/health.js';
import { Outcomes } from '../driver/journal/outcomes.js';
import type { Target } from '../storage/target.js';
import { DURATION } from '../support/duration.js';
import { ParquetryError } from '../support/errors.js';
import { FileCache, known, NotFound } from './lookup.js';
import { Runs } from './runs.js';
import { Tables } from './tables.js';

export type ShownModel = Omit<SavedModel, 'categorical' | 'numeric' | 'intercept'> & { features: string[] };
export type ShownView = Exclude<View, ExplorerView> | Omit<ExplorerView, 'terms' | 'cells'>;

/** What the page may ask for. It is the page's own, and no promise is made to other callers. */
export class Api {
  readonly #target: Target;
  readonly #saved = new FileCache<Saved | undefined>(100);
  readonly #outcomes: Outcomes;
  readonly routes;

  constructor(target: Target) {
    this.#target = target;
    this.#outcomes = new Outcomes(target);
    const [runs, tables] = [new Runs(target), new Tables(target, this.#outcomes)];
    this.routes = {
      runs: () => runs.list(),
      run: (name: string) => runs.describe(name),
      rejects: (name: string) => runs.rejects(name),
      tables: () => tables.list(),
      health: () => this.health(),
      history: (name: string) => this.#outcomes.history(name),
      freshness: async (name: string) => this.#outcomes.latest(name, await this.#outcomes.starts()),
      table: (name: string) => tables.describe(name),
      profile: (name: string) => tables.profile(name),
      models: async () => (await this.#all<SavedModel>('models')).map(showModel),
      views: async () => (await this.#all<View>('views')).map(({ name, title = name }) => ({ name, title })),
      view: async (name: string): Promise<ShownView> => {
        const { terms: _, cells: __, ...view } = await this.#one<ExplorerView>('views', name);
        return view;
      },
      answer: async (name: string, query: URLSearchParams): Promise<Answer> => {
        const view = await this.#one<View>('views', name);
        if (view.type !== 'explorer') throw new NotFound('explorer', view.name);
        return explore(view, (input) => query.get(`input.${input}`));
      },
    };
  }

  health(maxAge?: string): Promise<Health> {
    if (maxAge !== undefined && !DURATION.test(maxAge))
      throw new ParquetryError('max-age must be a time like 26h.', 'usage');
    return readHealth(this.#target, maxAge, this.#outcomes);
  }

  answer(path: string, query: URLSearchParams): Promise<unknown> {
    const route = Object.entries(this.routes).find(([name]) => path === `/api/${name}`)?.[1];
    if (!route) throw new NotFound('page', path);
    return route(query.get('name') ?? '', query);
  }

  async #one<T extends Saved>(kind: SavedKind, wanted: string): Promise<T> {
    const target = this.#target;
    const name = known(kind.slice(0, -1), wanted, await savedNames(target, kind));
    return (await this.#saved.get(join(target[kind], `${name}.json`), () => readSaved(target, kind, name))) as T;
  }

  /** One that cannot be read is still listed where a view's page can say why. */
  async #all<T extends Saved>(kind: SavedKind): Promise<T[]> {
    const names = await savedNames(this.#target, kind);
    const items = await Promise.all(
      names.map((name) =>
        this.#one<T>(kind, name).catch((error: unknown) => {
          if (kind === 'models') throw error;
          return { name, run: '', order: names.length } as T;
        }),
      ),
    );
    return items.sort((one, other) => one.order - other.order);
  }
}

function showModel({ categorical, numeric, intercept: _, ...model }: SavedModel): ShownModel {
  return {
    ...model,
    features: [
      ...categorical.map(({ columns }) => columns.join(' × ')),
      ...numeric.map(({ expression }) => expression),
    ],
  };
}
