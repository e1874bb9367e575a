// Measures an isolate in workerd through its inspector. Local workerd doesn't enforce the 128 MB.
import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import type { RunningWorker } from './workerd.ts';

const SAMPLE_MS = 10;
const LINK_MS = 1000;

export interface Memory {
  heap: number;
  buffers: number;
  wasm: number;
  total: number;
}

export interface Inspector extends Disposable {
  /** What the isolate keeps after a collection. */
  memory(): Promise<Memory>;
  /** The most that its heap and buffers are seen to take until `work` ends, garbage included. */
  mostDuring(work: Promise<unknown>): Promise<number>;
}

/** The source of a Worker that runs `entry` and reports its WASM memory, which the inspector leaves out. */
export function measurable(entry: string): string {
  return `
    const memories = [];
    WebAssembly.Instance = new Proxy(WebAssembly.Instance, {
      construct(Instance, args) {
        const instance = new Instance(...args);
        memories.push(new WeakRef(instance.exports.f));
        return instance;
      },
    });
    const { default: worker } = await import('${entry}');
    const wasmBytes = () => memories.reduce((sum, memory) => sum + (memory.deref()?.buffer.byteLength ?? 0), 0);
    export default {
      fetch: (request, env, ctx) =>
        request.url.endsWith('/wasm-bytes') ? Response.json(wasmBytes()) : worker.fetch(request, env, ctx),
    };`;
}

export async function inspect(worker: RunningWorker): Promise<Inspector> {
  const socket = new WebSocket(new URL('main', await worker.miniflare.getInspectorURL()), {
    headers: { origin: 'http://localhost' },
  });
  await once(socket, 'open');
  // Miniflare's proxy crashes at a message that comes before its own link to workerd is open, and doesn't say when that is.
  await setTimeout(LINK_MS);
  const waiting = new Map<number, (reply: { result: never; error?: { message: string } }) => void>();
  let last = 0;
  socket.onmessage = ({ data }) => {
    const reply = JSON.parse(data);
    waiting.get(reply.id)?.(reply);
  };
  const send = <T>(method: string): Promise<T> =>
    new Promise((resolve, reject) => {
      waiting.set(++last, ({ result, error }) =>
        error ? reject(new Error(error.message)) : resolve(result),
      );
      socket.send(JSON.stringify({ id: last, method, params: {} }));
    });
  async function usage(): Promise<{ heap: number; buffers: number }> {
    const used = await send<Record<string, number>>('Runtime.getHeapUsage');
    return { heap: used.usedSize + used.embedderHeapUsedSize, buffers: used.backingStorageSize };
  }
  return {
    async mostDuring(work) {
      const ended = work.then(() => true);
      let most = 0;
      while (!(await Promise.race([ended, setTimeout(SAMPLE_MS, false)]))) {
        const { heap, buffers } = await usage();
        most = Math.max(most, heap + buffers);
      }
      return most;
    },
    async memory() {
      // Taking a snapshot is the one way that workerd offers to force a collection.
      await send('HeapProfiler.takeHeapSnapshot');
      const { heap, buffers } = await usage();
      const wasm = Number(await (await fetch(`${worker.url}/wasm-bytes`)).text());
      return { heap, buffers, wasm, total: heap + buffers + wasm };
    },
    [Symbol.dispose]: () => socket.close(),
  };
}
