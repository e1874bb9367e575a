// Several isolates that share one bucket and one Cache API, both far away.
import assert from 'node:assert/strict';
import type { Cost } from './far.ts';
import { type RunningWorker, startWorker, type WorkerOptions } from './workerd.ts';

export interface Question {
  path: string;
  /** The right answer. */
  json: string;
}

export interface Sample extends Cost {
  ms: number;
}

export interface DataCentre extends RunningWorker {
  /** Asks one isolate, and checks its answer. */
  ask(question: Question, isolate?: number, init?: RequestInit): Promise<Sample>;
  /** The first `isolates` each take the next question when they have answered one. Samples are in that order. */
  askAll(questions: Question[], isolates: number): Promise<Sample[]>;
}

/** `entry` is the Worker's module, relative to the project. `source` may define it as `app` instead, and a function
 * `around` it that changes its bindings. */
export async function startDataCentre(
  isolates: number,
  {
    entry = './worker/entry.ts',
    source = `import app from '${entry}';`,
    around = '',
    ...options
  }: WorkerOptions & { entry?: string; around?: string } = {},
): Promise<DataCentre> {
  const copies = Array.from({ length: isolates - 1 }, (_, i) => `copy${i}`);
  const worker = await startWorker({
    ...options,
    source: `import { far } from './scripts/support/far.ts'; ${source} export default ${around}(far(app));`,
    copies,
  });
  const urls = await Promise.all(['main', ...copies].map(worker.urlOf));
  async function ask({ path, json }: Question, isolate = 0, init: RequestInit = {}): Promise<Sample> {
    const started = performance.now();
    const response = await fetch(urls[isolate] + path, {
      ...init,
      headers: { 'accept-encoding': 'identity' },
    });
    assert.equal(await response.text(), json);
    return { ms: performance.now() - started, ...JSON.parse(response.headers.get('x-cost') ?? '') };
  }
  async function askAll(questions: Question[], count: number): Promise<Sample[]> {
    const samples: Sample[] = [];
    let next = 0;
    const lane = async (isolate: number): Promise<void> => {
      for (let i = next++; i < questions.length; i = next++) samples[i] = await ask(questions[i], isolate);
    };
    await Promise.all(Array.from({ length: count }, (_, isolate) => lane(isolate)));
    return samples;
  }
  return { ...worker, ask, askAll };
}

export function meanOf(samples: Sample[], field: keyof Sample): number {
  return samples.reduce((sum, sample) => sum + sample[field], 0) / samples.length;
}
