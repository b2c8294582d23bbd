import type { Api } from '../api.js';

type Routes = Api['routes'];

const POLL_MS = 1000;

export async function ask<Route extends keyof Routes>(
  route: Route,
  query: Record<string, string> = {},
): Promise<Awaited<ReturnType<Routes[Route]>>> {
  const response = await fetch(`api/${route}?${new URLSearchParams(query)}`).catch(() => {
    throw new Error('The server does not answer. Check that "parquetry serve" is still running.');
  });
  const body = await response.json();
  if (!response.ok) throw new Error(body.error);
  return body;
}

/** Calls `step` now, and again each second until it gives false or the visitor leaves the page. */
export async function follow(
  left: AbortSignal,
  step: () => Promise<boolean>,
  onError: (error: unknown) => void,
): Promise<void> {
  const again = async (): Promise<void> => {
    if (left.aborted) return;
    const goesOn = await step().catch((error: unknown) => onError(error) ?? true);
    if (goesOn) setTimeout(again, POLL_MS);
  };
  if (await step()) setTimeout(again, POLL_MS);
}
