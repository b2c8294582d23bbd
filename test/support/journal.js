export const retries = (user) => user.journal().filter(({ event }) => event.endsWith(':retry'));

export const plannedTasks = (user) => user.journal().find(({ event }) => event === 'job:plan').tasks.length;
