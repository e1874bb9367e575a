import { open } from '../../.pds/teas.js';

export default defineEventHandler(async (event) => (await open()).search(String(getQuery(event).q ?? '')));
