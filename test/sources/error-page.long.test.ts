import { expect, test } from 'vitest';
import { csvJob, project } from '../support/project.js';

const PAGES = {
  XML: '<?xml version="1.0"?>\n<Fault><Reason>Expired link</Reason></Fault>',
  JSON: '{"detail": "Too many requests"}',
};

test.each(Object.entries(PAGES))('an error page in %s does not replace a table', async (format, page) => {
  // The long form of XML has a column named "value" too, and the page lies in the same folder.
  const user = project({ 'day=1/in.csv': 'id,value\n1,2\n' });
  const convert = (...flags) => user.cli(['convert', 'day=1/in.csv', '--table', 't', ...flags]);
  expect((await convert()).code).toBe(0);
  const before = user.fingerprint();

  user.write({ 'day=1/in.csv': page });
  const { code, stdout, stderr } = await convert();
  expect(stdout + stderr).toContain(`in.csv is read as ${format} despite its name`);
  expect(code).toBe(1);
  expect(user.fingerprint()).toEqual(before);
  expect((await convert('--set', 'allow_wipe=true')).code).toBe(0);
});

test('a replace warns only if it keeps no column', async () => {
  const user = project({ 'in.csv': 'id,n\n1,2\n' });
  await user.publish(csvJob());
  user.write({ 'in.csv': 'ID,m\n1,2\n' });
  expect((await user.publish()).warnings).toEqual([]);
  user.write({ 'in.csv': 'x,y\n1,2\n' });
  expect((await user.publish()).warnings).toEqual([expect.stringContaining('nothing in common')]);
});
