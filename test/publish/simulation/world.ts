// Runs several writers over one store, a call at a time, in an order and with faults that a seed decides.
import { AsyncLocalStorage } from 'node:async_hooks';
import { setImmediate } from 'node:timers/promises';
import { StorageError } from '../../../shared/errors.ts';

export const HOUR = 3600_000;
const YEAR = 365 * 24 * HOUR;

/** The writer whose code is running. */
export const running = new AsyncLocalStorage();

export class Killed extends Error {}

export class World {
  /** The store's clock. */
  now = Date.UTC(2030, 0);
  /** How often each kind of event has happened. */
  seen;
  /** The store as it is, with this world's times. */
  store;
  /** Called before a writer's call, and after each write that lands. */
  hooks = { before() {}, async after() {} };
  #random;
  #writers = new Set();
  #times = new Map();

  constructor(backend, random, seen) {
    this.#random = random;
    this.seen = seen;
    this.store = this.#timed(backend);
  }

  count(event) {
    this.seen[event] = (this.seen[event] ?? 0) + 1;
  }

  /** Each lane is a machine with a wrong clock. It gets a function that runs one command there. */
  async run(lanes) {
    const finished = lanes.map(async (lane) => {
      const writer = { world: this, waiting: [], wakesAt: 0, skew: this.#random(2 * YEAR) - YEAR };
      this.#writers.add(writer);
      const command = async (facts, work) => {
        await new Promise((resolve) => writer.waiting.push(resolve));
        this.now += [0, 0, HOUR, 13 * HOUR, 25 * HOUR][this.#random(5)];
        Object.assign(writer, { facts, isKilled: false });
        return running.run(writer, work);
      };
      await lane(command).finally(() => this.#writers.delete(writer));
    });
    await Promise.all([this.#schedule(), ...finished]);
  }

  /** The store that a command gets. */
  storeFor(writer, store = this.store, warnings = []) {
    const call = (name, key, work, options) => this.#call(writer, { name, key, options }, work);
    return {
      ...store,
      warnings,
      source(key) {
        const source = store.source(key);
        return {
          name: source.name,
          tail: (...args) => call('read', key, () => source.tail(...args)),
          read: (...args) => call('read', key, () => source.read(...args)),
          close: () => source.close?.(),
        };
      },
      head: (key) => call('head', key, () => store.head(key)),
      list: (prefix) => call('list', prefix, () => store.list(prefix)),
      put: (key, content, options) => call('write', key, () => store.put(key, content, options), options),
      copy: (from, key, options) => call('write', key, () => store.copy(from, key, options), options),
      delete: (key) => call('delete', key, () => store.delete(key)),
      withLock:
        store.withLock &&
        ((key, work) => store.withLock(key, (locked) => work(this.storeFor(writer, locked, warnings)))),
    };
  }

  /** A writer's sleep only lets the others go first. */
  sleep(writer) {
    return writer.isAlone ? setImmediate() : new Promise((resolve) => writer.waiting.push(resolve));
  }

  async #schedule() {
    for (;;) {
      await this.#settled();
      const writers = [...this.#writers];
      if (writers.length === 0) return;
      this.now = Math.max(this.now + 1000, Math.min(...writers.map(({ wakesAt }) => wakesAt)));
      // A writer that only waits for a lock would otherwise keep time from passing.
      if (this.#random(300) === 0) this.now += 13 * HOUR;
      const awake = writers.filter(({ wakesAt }) => wakesAt <= this.now);
      const writer = awake[this.#random(awake.length)];
      // Runs of calls by one writer let whole commands fit between two calls of another.
      for (let calls = [1, 1, 4, 30][this.#random(4)]; calls > 0 && writer.wakesAt <= this.now; calls--) {
        await writer.waiting.splice(this.#random(writer.waiting.length), 1)[0]?.();
        await this.#settled();
      }
    }
  }

  /** Waits until every writer has gone as far as it can, so that the machine's speed has no say in a seed's course. */
  async #settled() {
    const isWorking = () => process.getActiveResourcesInfo().some((kind) => /^(FSReq|Immediate)/.test(kind));
    do await setImmediate();
    while (isWorking() || [...this.#writers].some(({ waiting }) => waiting.length === 0));
  }

  #call(writer, call, work) {
    const changes = call.name === 'write' || call.name === 'delete';
    const isCommit = changes && call.key === 'a.pds';
    // Faults at a commit or a delete matter most, so they come more often there.
    const fault = writer.isAlone
      ? undefined
      : ['pause', 'kill', 'lose', 'lose and retry', 'busy', 'pause'][
          this.#random(isCommit ? 14 : changes ? 40 : 250)
        ];
    const once = async () => {
      const result = await running.exit(work);
      if (changes) await running.exit(() => this.hooks.after(writer, call));
      return result;
    };
    const perform = async () => {
      writer.isKilled ||= fault === 'kill' || this.hooks.before(writer, call) === 'kill';
      if (writer.isKilled) throw new Killed();
      if (fault === 'busy' && !this.store.withLock) throw new StorageError('HTTP 429', { code: 'busy' });
      const result = await once();
      if (this.store.withLock) return result;
      if (fault === 'lose') throw new StorageError('the answer was lost');
      return fault === 'lose and retry' ? once() : result;
    };
    if (writer.isAlone) return once();
    return new Promise((resolve, reject) => {
      const step = () => {
        if (fault && !writer.isKilled) this.count(fault);
        return perform().then(resolve, reject);
      };
      writer.waiting.push(
        fault === 'pause'
          ? () => {
              writer.wakesAt = this.now + (25 + this.#random(75)) * HOUR;
              writer.waiting.push(step);
            }
          : step,
      );
    });
  }

  #timed(backend) {
    const timed = (object) => object && { ...object, modified: this.#times.get(object.key) };
    const written = (key) => () => void this.#times.set(key, this.now);
    return {
      place: backend.place,
      warnings: [],
      has: backend.has,
      source: (key) => backend.source(key),
      head: (key) => backend.head(key).then(timed),
      list: async (prefix) => (await backend.list(prefix)).map(timed),
      put: (key, ...rest) => backend.put(key, ...rest).then(written(key)),
      copy: (from, key, options) => backend.copy(from, key, options).then(written(key)),
      delete: (key) => backend.delete(key),
      withLock:
        backend.withLock && ((key, work) => backend.withLock(key, (locked) => work(this.#timed(locked)))),
      close: async () => {},
    };
  }
}
