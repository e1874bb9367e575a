import { open } from '../../../.pds/teas.js';

export default defineEventHandler(async (event) => {
  const tea = await (await open()).get([getRouterParam(event, 'name', { decode: true }) ?? '']);
  if (!tea) throw createError({ statusCode: 404, message: 'No such tea' });
  return { title: `${tea.name}, from ${tea.origin}`, note: tea.note };
});
