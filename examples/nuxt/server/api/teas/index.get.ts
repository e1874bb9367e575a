import { open } from '../../../.pds/teas.js';

export default defineEventHandler(async () => {
  const { entries } = await (await open()).list([], { limit: 20 });
  return entries.map(({ name }) => name);
});
