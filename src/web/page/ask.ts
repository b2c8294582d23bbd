import type { Api } from '../api.js';

type Routes = Api['routes'];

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
