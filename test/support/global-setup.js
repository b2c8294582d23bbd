import { startPostgres } from './postgres.js';

export default async function setup({ provide }) {
  const server = await startPostgres();
  provide('postgresPort', server.port);
  return () => server.stop();
}
