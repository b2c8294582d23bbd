import fc from 'fast-check';

export const sample = (values, numRuns = 150) => fc.sample(values, { seed: 20240229, numRuns });

/** Short texts of the characters that mean something to SQL, shells, URLs and globs. */
export const awkward = fc.string({ unit: fc.constantFrom(...'ab ,;:@"\'`\\\n${}[]*?!#%&-é😀', 'NULL'), maxLength: 8 });
export const TEXTS = [...new Set(sample(awkward))];
export const NAMES = TEXTS.filter(Boolean);
