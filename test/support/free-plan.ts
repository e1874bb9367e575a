// Runs inside a Worker, and refuses calls as Cloudflare's free plan does. Local workerd allows any number.
// It takes one request at a time, and answers once the work in the background has ended, since that counts too.
//
//   x-calls   a header on every response: {"calls":…,"refused":…} for fetch, assets and the Cache API together
//   x-spent   a header of a request: the calls that other code has made before the app gets it

const LIMITS = { calls: 50, bucketCalls: 1000 };
const counts = { calls: 0, bucketCalls: 0, refused: 0 };

function counted(kind, call) {
  return async (...args) => {
    if (++counts[kind] <= LIMITS[kind]) return call(...args);
    counts.refused++;
    throw new Error(
      kind === 'calls' ? 'Too many subrequests.' : 'Too many API requests by single worker invocation.',
    );
  };
}

export function onFreePlan(handler) {
  const [{ fetch }, open] = [globalThis, caches.open.bind(caches)];
  globalThis.fetch = counted('calls', (...args) => fetch(...args));
  caches.open = async (name) => {
    const cache = await open(name);
    return {
      match: counted('calls', (...args) => cache.match(...args)),
      put: counted('calls', (...args) => cache.put(...args)),
    };
  };
  return {
    async fetch(request, env) {
      Object.assign(counts, { calls: Number(request.headers.get('x-spent')), bucketCalls: 0, refused: 0 });
      const limited = {
        ...env,
        BUCKET: { get: counted('bucketCalls', (...args) => env.BUCKET.get(...args)) },
        ASSETS: env.ASSETS && { fetch: counted('calls', (...args) => env.ASSETS.fetch(...args)) },
      };
      const background = [];
      const answer = await handler.fetch(request, limited, { waitUntil: (work) => background.push(work) });
      const response = new Response(answer.body && (await answer.arrayBuffer()), answer);
      while (background.length > 0) await Promise.allSettled(background.splice(0));
      response.headers.set('x-calls', JSON.stringify(counts));
      return response;
    },
  };
}
