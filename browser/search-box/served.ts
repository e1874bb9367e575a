// The script that a site's Worker serves as /_pds/search.js. It asks the endpoint beside it.
import { defineSearchBox } from './element.ts';

defineSearchBox(new URL('search', import.meta.url).href);
