import { startPostgres } from './postgres.js';
import { startMariadb, startMoto } from './services.js';

export default async function setup({ provide }) {
  const services = process.env.SUITE === 'services' ? { mariadb: startMariadb, moto: startMoto } : {};
  const servers = [];
  const stopAll = () => Promise.all(servers.map((server) => server.stop()));
  try {
    for (const [name, start] of Object.entries({ postgres: startPostgres, ...services })) {
      servers.push(await start());
      provide(`${name}Port`, servers.at(-1).port);
    }
  } catch (error) {
    await stopAll();
    throw error;
  }
  return stopAll;
}
