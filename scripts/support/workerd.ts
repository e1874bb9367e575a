// Runs a Worker in workerd through Miniflare, with an R2 bucket that also speaks S3.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { convertV4MiniflareOptions, Miniflare } from 'miniflare';

export const ROOT = join(import.meta.dirname, '..', '..');
export const S3_KEYS = { accessKeyId: 'test-key', secretAccessKey: 'test-secret' };

/** Lets this process's commands into the bucket. */
export function useS3Keys(): void {
  process.env.AWS_ACCESS_KEY_ID = S3_KEYS.accessKeyId;
  process.env.AWS_SECRET_ACCESS_KEY = S3_KEYS.secretAccessKey;
}

export interface WorkerOptions {
  /** The Worker's source, with imports relative to the project. Default: the deployed entry. */
  source?: string;
  vars?: Record<string, string>;
  alias?: Record<string, string>;
  compatibilityDate?: string;
  /** Bytes that the source can import from './data.bin'. */
  data?: Uint8Array;
  /** The source of a further module, './lazy.js'. workerd runs it when it is first imported, as it runs a Worker's start-up. */
  lazy?: string;
  /** A folder of static assets, bound as ASSETS, with the Worker in front. */
  assets?: string;
  /** The `base_path` of those assets. */
  assetsPath?: string;

  /** Opens the inspector, for measuring. */
  inspect?: boolean;
  /** False makes the Cache API do nothing. */
  cacheAPI?: boolean;
  /** Names of further Workers that run the same code, each in an isolate of its own. */
  copies?: string[];
}

export interface RunningWorker extends AsyncDisposable {
  miniflare: Miniflare;
  /** Straight to the Worker's own socket, without a trailing slash. */
  url: string;
  s3Endpoint: string;
  log: string[];
  urlOf(copy: string): Promise<string>;
  put(key: string, bytes: Uint8Array): Promise<void>;
  delete(key: string): Promise<void>;
}

const bundles = new Map<string, string>();

/** Bundles as wrangler does: one module, with zstd.wasm beside it. */
async function bundle(source: string, { alias }: WorkerOptions): Promise<string> {
  const id = JSON.stringify([source, alias]);
  if (bundles.has(id)) return bundles.get(id) as string;
  const { outputFiles } = await build({
    stdin: { contents: source, resolveDir: ROOT, loader: 'ts' },
    absWorkingDir: ROOT,
    alias,
    bundle: true,
    write: false,
    format: 'esm',
    target: 'es2024',
    conditions: ['workerd', 'worker', 'browser'],
    external: ['./data.bin', './lazy.js', 'cloudflare:workers'],
    plugins: [
      {
        name: 'wasm',
        setup: (plugin) =>
          plugin.onResolve({ filter: /\.wasm$/ }, () => ({ path: './zstd.wasm', external: true })),
      },
    ],
  });
  bundles.set(id, outputFiles[0].text);
  return outputFiles[0].text;
}

export async function startWorker(options: WorkerOptions = {}): Promise<RunningWorker> {
  const { source = "export { default } from './worker/entry.ts';", vars, cacheAPI, copies = [] } = options;
  const modules = [
    { type: 'ESModule' as const, path: join(ROOT, 'main.js'), contents: await bundle(source, options) },
    {
      type: 'CompiledWasm' as const,
      path: join(ROOT, 'zstd.wasm'),
      contents: readFileSync(join(ROOT, 'shared/zstd/zstd.wasm')),
    },
    { type: 'Data' as const, path: join(ROOT, 'data.bin'), contents: new Uint8Array(options.data ?? []) },
  ];
  if (options.lazy)
    modules.push({
      type: 'ESModule',
      path: join(ROOT, 'lazy.js'),
      contents: await bundle(options.lazy, options),
    });
  const log: string[] = [];
  const miniflare = new Miniflare(
    convertV4MiniflareOptions({
      cf: false,
      inspectorPort: options.inspect ? 0 : undefined,
      handleStructuredLogs: ({ message }) => void log.push(message),
      workers: ['main', ...copies].map((name) => ({
        name,
        modules,
        modulesRoot: ROOT,
        compatibilityDate: options.compatibilityDate ?? '2026-01-01',
        bindings: { PDS_PUBLIC: 'true', ...vars },
        cacheAPI,
        unsafeInspectorProxy: options.inspect,
        r2Buckets: { BUCKET: { id: 'archives', s3Credentials: S3_KEYS }, OTHER: { id: 'other' } },
        kvNamespaces: ['KV'],
        assets: options.assets
          ? {
              directory: options.assets,
              binding: 'ASSETS',
              assetConfig: { base_path: options.assetsPath },
              routerConfig: { has_user_worker: true, invoke_user_worker_ahead_of_assets: true },
            }
          : undefined,
        unsafeDirectSockets: [{ host: '127.0.0.1', port: 0 }],
      })),
    }),
  );
  const urlOf = async (name: string): Promise<string> => (await miniflare.unsafeGetDirectURL(name)).origin;
  // The proxy for bindings starts a thread, which many Workers never need.
  const bucket = (): ReturnType<Miniflare['getR2Bucket']> => miniflare.getR2Bucket('BUCKET');
  return {
    miniflare,
    url: await urlOf('main'),
    s3Endpoint: `${(await miniflare.ready).origin}/cdn-cgi/local/r2/s3`,
    log,
    urlOf,
    put: async (key, bytes) => void (await (await bucket()).put(key, new Uint8Array(bytes))),
    delete: async (key) => (await bucket()).delete(key),
    [Symbol.asyncDispose]: () => miniflare.dispose(),
  };
}

/** How many pieces, pages and tails a response reports having found in the Cache API. */
export function cacheHitsOf(response: Pick<Response, 'headers'>): number {
  return Number(/cache;desc=(\d+)/.exec(response.headers.get('server-timing') ?? '')?.[1]);
}

/** The storage reads that a response reports in Server-Timing. */
export function costOf(response: Pick<Response, 'headers'>): { reads: number; bytes: number } {
  const timing = response.headers.get('server-timing') ?? '';
  const [, reads, bytes] = /reads;desc=(\d+), bytes;desc=(\d+)/.exec(timing) ?? [];
  return { reads: Number(reads), bytes: Number(bytes) };
}
