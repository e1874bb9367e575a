// Runs several writers over one store, a call at a time, in an order and with faults that a seed decides.

import { AsyncLocalStorage } from 'node:async_hooks';
import { setImmediate } from 'node:timers/promises';
import { UnansweredError } from '../../../packer/stores/store.ts';
import { StorageError } from '../../../shared/errors.ts';

export const HOUR = 3600_000;
const YEAR = 365 * 24 * HOUR;

const READ_FAULTS = ['pause', 'kill', 'fail', 'fail', 'busy', 'pause'];
const WRITE_FAULTS = ['pause', 'kill', 'lose', 'lose and resend', 'lose and resend', 'drop', 'busy', 'pause'];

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
  /** One read in this many gets each of the faults. */
  readFaultOdds = 300;
  #underWay;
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
      touch: (key) => call('touch', key, () => store.touch(key)),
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
    do {
      await setImmediate();
      await this.#underWay?.catch(() => {});
    } while (isWorking() || [...this.#writers].some(({ waiting }) => waiting.length === 0));
  }

  #call(writer, call, work) {
    const changes = call.name === 'write' || call.name === 'delete';
    const isCommit = changes && call.key === 'a.pds';
    // Faults at a commit or a delete matter most, so they come more often there.
    const fault = changes
      ? WRITE_FAULTS[this.#random(isCommit ? 20 : 56)]
      : READ_FAULTS[this.#random(this.readFaultOdds)];
    const land = async () => {
      const result = await running.exit(work);
      if (changes) await running.exit(() => this.hooks.after(writer, call));
      return result;
    };
    if (writer.isAlone) return land();
    const turn = () => new Promise((resolve) => writer.waiting.push(resolve));
    const stall = () => {
      writer.wakesAt = this.now + (25 + this.#random(75)) * HOUR;
      return turn();
    };
    const isSentOnce = call.options?.once;
    const noAnswer = () =>
      new (isSentOnce ? UnansweredError : StorageError)('the answer was lost', { transient: true });
    const arrive = () => {
      writer.isKilled ||= this.hooks.before(writer, call) === 'kill';
      if (writer.isKilled) throw new Killed();
      return this.#exclusively(land);
    };
    const perform = async () => {
      await turn();
      if (fault && !writer.isKilled) this.count(fault);
      if (fault === 'pause') await stall();
      writer.isKilled ||= fault === 'kill';
      if (writer.isKilled) throw new Killed();
      if (fault === 'fail') throw new StorageError('HTTP 500', { transient: true });
      if (this.store.withLock) return arrive();
      if (fault === 'busy') throw new StorageError('HTTP 429', { code: 'busy' });
      if (fault === 'drop') throw noAnswer();
      const result = await arrive();
      if (fault !== 'lose' && fault !== 'lose and resend') return result;
      // Other writers go on while this one waits for its answer.
      writer.wakesAt = this.now + this.#random(120) * 1000;
      await turn();
      // As the AWS SDK does, a store sends a write again unless it was told not to.
      if (fault === 'lose' || isSentOnce) throw noAnswer();
      return arrive();
    };
    return perform();
  }

  /** The scheduler waits for this, so that no other call starts while a write and its checks are under way. */
  #exclusively(work) {
    this.#underWay = work();
    return this.#underWay;
  }

  #timed(backend) {
    const timed = (object) => object && { ...object, modified: this.#times.get(object.key) };
    const written = (key) => () => void this.#times.set(key, this.now);
    return {
      place: backend.place,
      warnings: [],
      has: backend.has,
      sizes: backend.sizes,
      touch: (key) => backend.touch(key).then(written(key)),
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
