import type { Value } from '../../analysis/values.js';
import { naturally } from '../../support/format.js';
import { type Child, el, empty, fill } from './dom.js';

/** On a narrow screen the rows are tall, and scroll with the page. */
const ROWS_AT_ONCE = matchMedia('(max-width: 1100px)').matches ? 25 : 200;
/** A table with more has a search box. */
const FEW_ROWS = 12;

interface Choices {
  search: string;
  column?: number;
  isDescending: boolean;
  isTyping: boolean;
}

/** By page and headings. A page that follows a run is drawn again and again, and must keep what the visitor chose. */
const remembered = new Map<string, Choices>();

/** A cell that sorts by `key`, and not by its text. */
export function sortedBy(key: number, ...content: Child[]): HTMLElement {
  return el('span', { 'data-key': key }, content);
}

/** `numbers` are the positions of the columns to set right. A row may end early. On a phone, each becomes a list of its cells. */
export function table(
  headings: readonly string[],
  rows: readonly Child[][],
  numbers: readonly number[] = [],
): HTMLElement {
  const place = `${location.hash} ${headings}`;
  const choices = remembered.get(place) ?? { search: '', isDescending: false, isTyping: false };
  remembered.set(place, choices);
  const style = (position: number): string | undefined => (numbers.includes(position) ? 'number' : undefined);
  const cell = (content: Child, position: number): HTMLElement => {
    const title = typeof content === 'string' && content.length > 40 ? content : undefined;
    return el('td', { class: style(position), 'data-label': headings[position], title }, content);
  };
  const cells = (row: Child[]): HTMLElement[] => headings.map((_, position) => cell(row[position], position));
  const [body, more] = [el('tbody'), el('button', { type: 'button' }, 'Show more')];
  const none = empty('No row matches.');
  const heads = headings.map((text, position) => {
    const button = el('button', { type: 'button' }, text);
    button.addEventListener('click', () => {
      choices.isDescending = choices.column === position ? !choices.isDescending : numbers.includes(position);
      choices.column = position;
      draw(ROWS_AT_ONCE);
    });
    return el('th', { scope: 'col', class: style(position) }, text && rows.length > 1 ? button : text);
  });

  function draw(most: number): void {
    const { search, column, isDescending } = choices;
    const wanted = rows.filter((row) => !search || textOf(row).toLowerCase().includes(search.toLowerCase()));
    if (column !== undefined)
      wanted.sort((one, other) => (isDescending ? -1 : 1) * compare(one[column], other[column]));
    fill(
      body,
      wanted.slice(0, most).map((row) => el('tr', {}, cells(row))),
    );
    [more.hidden, none.hidden] = [wanted.length <= most, wanted.length > 0 || !search];
    for (const [position, head] of heads.entries())
      head.ariaSort = position === column ? (isDescending ? 'descending' : 'ascending') : null;
  }

  more.addEventListener('click', () => draw(body.childElementCount + ROWS_AT_ONCE));
  draw(ROWS_AT_ONCE);
  const grid = el('div', { class: 'scroll' }, el('table', {}, el('thead', {}, el('tr', {}, heads)), body), none, more);
  return el('div', {}, rows.length > FEW_ROWS && searchBox(choices, () => draw(ROWS_AT_ONCE)), grid);
}

function searchBox(choices: Choices, onChange: () => void): HTMLElement {
  const input = el('input', {
    type: 'search',
    placeholder: 'Search',
    'aria-label': 'Search the rows',
    value: choices.search,
  });
  input.addEventListener('input', () => {
    choices.search = input.value;
    onChange();
  });
  if (choices.isTyping && document.activeElement?.matches('input[type=search]')) {
    requestAnimationFrame(() => {
      input.focus();
      input.setSelectionRange(input.value.length, input.value.length);
    });
  }
  input.addEventListener('focus', () => (choices.isTyping = true));
  return input;
}

function textOf(content: Child): string {
  if (Array.isArray(content)) return content.map(textOf).join(' ');
  return (content instanceof Node ? content.textContent : content) || '';
}

function compare(one: Child, other: Child): number {
  const numberIn = (content: Child): number =>
    Number(
      (content instanceof HTMLElement && content.dataset.key) ||
        textOf(content).replace(/[,%†]/g, '') ||
        -Number.MAX_VALUE,
    );
  const difference = numberIn(one) - numberIn(other);
  return Number.isNaN(difference) ? naturally(textOf(one), textOf(other)) : difference;
}

export function valueTable({ columns, rows }: { columns: string[]; rows: Value[][] }): HTMLElement {
  if (rows.length === 0) return empty('There are no rows.');
  const show = (value: Value): Child =>
    value === null
      ? el('span', { class: 'null' }, 'NULL')
      : typeof value === 'object'
        ? JSON.stringify(value)
        : String(value);
  const numbers = [...columns.keys()].filter((position) => rows.some((row) => typeof row[position] === 'number'));
  return table(
    columns,
    rows.map((row) => row.map(show)),
    numbers,
  );
}
