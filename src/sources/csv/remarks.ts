import type { ReadContext } from '../context.js';

/** For columns whose type may not be the one that was meant, though it fits every value. */
export function remarks(columns: ReadContext['columns']): string[] {
  return columns.flatMap(({ name, declared, guess = [] }) => {
    if (declared) return [];
    if (guess[0] === 'figureOrMissing') {
      return `"${name}" is text, because a mark such as n/a, NULL or - stands among its numbers or dates. To read that as NULL, put it in "null_values"; to keep it, declare the column a string in "types".`;
    }
    if (!guess[0]?.endsWith('GroupedInteger') || !guess.includes('groupsOrList')) return [];
    const [mark, decimal] = guess[0].startsWith('point') ? [',', '.'] : ['.', ','];
    return `in "${name}", a value like ${[123, 456, 789].join(mark)} is read as one number, though it may be a list or a code. Declare it a string in "types", or set "decimal" to "${decimal}" to confirm the number.`;
  });
}
