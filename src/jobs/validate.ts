import type { z } from 'zod';
import type { YamlDocument } from './yaml.js';

const EXPECTED: Record<string, string> = {
  object: 'a map of keys',
  record: 'a map of keys',
  array: 'a list',
  string: 'text',
};

/** Checks settings against a schema, and reports the one problem that best explains the others. */
export function validate<T>(schema: z.ZodType<T>, value: unknown, problem: YamlDocument['problem']): T {
  const result = schema.safeParse(value, {
    reportInput: true,
    error: (issue) =>
      issue.code === 'invalid_type' ? `must be ${EXPECTED[issue.expected] ?? issue.expected}` : undefined,
  });
  if (result.success) return result.data;
  const issues = result.error.issues.flatMap(withUnknownKeys);
  // A misspelt key is also a missing one.
  const issue = issues.find(({ code }) => code === 'unrecognized_keys') ?? issues[0];
  if (!issue) throw result.error;
  // In { }, a comma in a password starts a key with no value.
  if (
    issue.code === 'unrecognized_keys' &&
    issue.path[0] === 'connections' &&
    issue.keys.some((key) => issue.input?.[key] === null)
  ) {
    throw problem(issue.path, 'has an unknown key with no value. Inside { }, put a value that has a comma in quotes.');
  }
  if (issue.code === 'unrecognized_keys') throw problem([...issue.path, ...issue.keys.slice(0, 1)], issue.message);
  const isMissing = issue.input === undefined && issue.path.length > 0;
  if (isMissing) throw problem(issue.path.slice(0, -1), `needs "${String(issue.path.at(-1))}"`);
  throw problem(issue.path, issue.message);
}

/** An issue, and the unknown keys that it hides inside a union. */
function withUnknownKeys(issue: z.core.$ZodIssue): z.core.$ZodIssue[] {
  if (issue.code !== 'invalid_union') return [issue];
  // A map was meant as the one choice that is a map, so what is wrong inside it says more.
  const inside = issue.path[0] === 'mirrors' && issue.path.length === 3 ? (issue.errors[0] ?? []) : [];
  const deeper = inside.filter(({ path }) => path.length > 0);
  if (deeper.length > 0)
    return deeper.flatMap((inner) => withUnknownKeys({ ...inner, path: [...issue.path, ...inner.path] }));
  const hidden = issue.errors.flat().filter(({ code }) => code === 'unrecognized_keys');
  return [issue, ...hidden.map((inner) => ({ ...inner, path: [...issue.path, ...inner.path] }))];
}
