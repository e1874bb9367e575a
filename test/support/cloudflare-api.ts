import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { listen } from '../../scripts/support/host.ts';
import { pds } from './cli.ts';
import { folderOf } from './files.ts';

/** Cloudflare's API on loopback, and the command logged in to it, beside an AWS set-up that isn't for R2. */
export async function mockApi() {
  const objects = new Map();
  const api = await listen(async (request, response) => {
    if (request.method === 'GET')
      return response.writeHead(objects.has(request.url) ? 200 : 404).end(objects.get(request.url));
    if (request.method === 'PUT') objects.set(request.url, await buffer(request));
    else objects.delete(request.url);
    response.end('{"success":true,"result":{}}');
  });
  const home = folderOf({
    aws: '[default]\naws_access_key_id = AKIAEXAMPLE\naws_secret_access_key = secret\n',
  });
  const env = {
    HOME: home,
    XDG_CONFIG_HOME: home,
    AWS_ACCESS_KEY_ID: '',
    AWS_SHARED_CREDENTIALS_FILE: join(home, 'aws'),
    CLOUDFLARE_API_BASE_URL: api.url,
    CLOUDFLARE_API_TOKEN: 'token',
    CLOUDFLARE_ACCOUNT_ID: 'account',
  };
  return { ...api, objects, env, pds: (...args) => pds(args, { env, cwd: home }) };
}
