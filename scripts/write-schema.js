import { writeFile } from 'node:fs/promises';
import { editorSchema } from '../dist/jobs/schema.js';

await writeFile('config/jobs.schema.json', `${JSON.stringify(editorSchema(), null, 2)}\n`);
