// One seed of the simulation: the real commands race over a store, and after each write it must agree with the model.

import assert from 'node:assert/strict';
import { join } from 'node:path';
import { compact } from '../../../packer/commands/compact.ts';
import { prune } from '../../../packer/commands/prune.ts';
import { rollBack } from '../../../packer/commands/versions.ts';
import { link, pack, stage, update, upload } from '../../../packer/index.ts';
import { findBytes, presentVersions } from '../../../packer/publish/bucket/copies.ts';
import { readState } from '../../../packer/publish/bucket/state.ts';
import { withTableOf } from '../../../packer/reader/open.ts';
import { randomFrom } from '../../../scripts/support/data.ts';
import { noise, packFile } from '../../support/files.ts';
import { committed, liveOf, targetOf } from './model.ts';
import { Promises } from './promises.ts';
import { HOUR, Killed, running, World } from './world.ts';

export const KEY = 'a.pds';
const LANES = 3;
const COMMANDS_A_LANE = 6;
/** It makes a patch smaller than the whole file. */
const PADDING = noise(3000);

const inputOf = async (rows, options) => ({
  rows,
  options,
  file: await packFile(Object.entries(rows), { mode: 'none', ...options }),
});
/** There are few, so the same bytes are often uploaded again. */
export const [INPUTS, SHARDS] = [[], []];
let LAST = null;

/** With `dense`, the shards and every other input are dense, so that the two layouts replace each other. */
export async function useLayout(dense) {
  const inputs = [
    ...[1, 2, 3, 4, 5].map((n) => [{ padding: PADDING, n }, {}]),
    ...[6, 7].map((n) => [{ padding: PADDING, n }, { split: true }]),
    ...[8, 9].map((n) => [{}, { meta: { n } }]),
  ].map(([rows, options], i) => inputOf(rows, { ...options, dense: dense && i % 2 === 0 }));
  const shards = [{ a: 1, k3: 0 }, { a: 2 }, { n: 0, padding: PADDING }].map((rows) =>
    inputOf(rows, { dense }),
  );
  INPUTS.splice(0, Infinity, ...(await Promise.all(inputs)));
  SHARDS.splice(0, Infinity, ...(await Promise.all(shards)));
  LAST = await inputOf({ last: true }, { dense });
}

export function commandsFor(store) {
  const where = store.withLock ? join(store.place, KEY) : `r2://archives/${KEY}`;
  const replace = ({ rows, file, options }, keep, patch) => ({
    kind: 'upload',
    keep,
    apply: () => rows,
    run: () =>
      store.withLock
        ? pack(Object.entries(rows), where, { mode: 'none', allow: 'empty', ...options })
        : upload(file, where, { keep, patch, verify: false, allow: 'empty' }),
  });
  const change = (n, keep) => ({
    kind: 'update',
    keep,
    apply: ({ [`k${n - 2}`]: _, ...rows }) => ({ ...rows, [`k${n}`]: n }),
    run: () => update(where, [[`k${n}`, n]], { keep, remove: `k${n - 2}` }),
  });
  const linking = (shards, keep) => ({
    kind: 'upload',
    name: 'link',
    keep,
    apply: () => Object.assign({}, ...shards.map(({ rows }) => rows)),
    async run() {
      const receipts = [];
      for (const { file } of shards) receipts.push(await stage(file, where, { verify: false }));
      return link(receipts, where, { keep });
    },
  });
  const pruning = (keep) => ({ kind: 'prune', keep, run: () => prune(where, { keep }) });
  const restoring = (wanted) => ({ kind: 'rollback', wanted, run: () => rollBack(where, wanted, {}) });
  const pick = (random, n, model) => {
    const keep = store.withLock ? undefined : [undefined, undefined, 1, 2, 3, 4][random(6)];
    if (random(8) === 0) return linking([SHARDS[random(2)], SHARDS[2]], keep);
    const choice = random(store.withLock ? 8 : 11);
    if (choice < 3) return change(n, keep);
    if (choice < 6) return replace(INPUTS[random(INPUTS.length)], keep, choice === 5);
    if (choice === 6)
      return { kind: 'compact', keep, apply: (rows) => rows, run: () => compact(where, { keep }) };
    if (choice === 7) return pruning(keep);
    const wanted = choice === 8 ? model[random(model.length)].version : undefined;
    return restoring(wanted);
  };
  return { where, replace, change, linking, pick, pruning, restoring };
}

/** `seen` counts what happened, so that a caller can tell that its seeds were hard enough. */
export async function simulate(backend, seed, seen) {
  const random = randomFrom(seed);
  const world = new World(backend, random, seen);
  const checker = new Checker(world);
  const commands = commandsFor(world.store);
  let n = 0;
  const lane = (count, choose) => async (run) => {
    for (let i = 0; i < count && !checker.failure; i++) {
      const command = { ...choose(), commits: 0, sawRows: [liveOf(checker.model)?.rows] };
      checker.active.add(command);
      checker.judge(command, await run(command, command.run).catch((error) => error));
    }
  };
  /** Without faults. */
  const alone = async (command) => {
    const writer = { world, skew: 0, facts: { ...command, commits: 0, sawRows: [] }, isAlone: true };
    await running.run(writer, command.run);
  };

  await alone(commands.replace(INPUTS[0], backend.withLock ? undefined : 3));
  const pick = () => commands.pick(random, ++n, checker.model);
  await world.run(Array.from({ length: LANES }, () => lane(COMMANDS_A_LANE, pick)));
  if (checker.failure) throw checker.failure;

  await alone(commands.pruning());
  await checker.check(true);
  await checker.promises.rollBackToEach(checker.isExcused, (version) => alone(commands.restoring(version)));
  await alone(commands.replace(LAST));
  if (!backend.withLock) await alone(commands.pruning(1));
  world.now += 25 * HOUR;
  await alone(commands.pruning());
  if (checker.failure) throw checker.failure;
  const left = [...(await backend.list('')), ...(await backend.list(`${KEY}.parts/`))].map(({ key }) => key);
  // A bucket goes on keeping one version: the live one.
  const { 'pds-history': history, 'pds-version': version } = (await backend.head(KEY)).metadata;
  assert.deepEqual(
    left,
    backend.withLock ? [KEY] : [KEY, KEY.replace('.pds', `@${version}.pds`), `${KEY}.parts/${history}`],
  );
}

class Checker {
  model = [];
  failure;
  promises = new Promises();
  /** The versions that were published while a write was on its way to an ETag that came back. The docs state this case. */
  #overwritten = new Set();
  isExcused = (version) => this.#overwritten.has(version);
  active = new Set();
  #world;
  #location;
  /** The model after each write of the live object, by its id. */
  #models = new Map();
  #lastWrite;
  /** When each file was last named by a version. */
  #named = new Map();
  /** What each object read as, with the files that it needs. */
  #read = new Map();

  constructor(world) {
    this.#world = world;
    this.#location = { store: world.store, key: KEY, name: KEY };
    world.hooks.before = (_, call) => this.#expires(call) && 'kill';
    world.hooks.after = async (writer, call) => {
      try {
        if (call.key === KEY) this.#commit(writer.facts, call.options);
        const { rows, kept } = (await this.check()) ?? {};
        if (call.key === KEY) {
          const { etag, metadata } = await world.store.head(KEY);
          this.promises.landed(writer.facts, call.options, { etag, version: metadata['pds-version'], rows });
        }
        if (kept) this.promises.listed(writer.facts, kept, this.isExcused);
      } catch (error) {
        this.failure ??= Object.assign(error, {
          message: `after ${writer.facts.kind}'s ${call.name} of ${call.key}: ${error.message}`,
        });
      }
    };
  }

  /** An acknowledged command has landed once, or found nothing to do. */
  judge(command, outcome) {
    this.active.delete(command);
    const { kind, commits, sawRows, apply } = command;
    try {
      assert.ok(commits <= 1 || command.metOldBytes, `${kind} landed ${commits} times`);
      if (outcome instanceof Killed) return;
      if (outcome instanceof Error) {
        const stops = /another writer changed|no earlier version|no version like|lost some of its bytes/;
        if (kind === 'rollback' && stops.test(outcome.message)) return this.#world.count('rollback stopped');
        if (command.name === 'link' && commits === 0 && /is missing|has been removed/.test(outcome.message))
          return this.#world.count('link stopped');
        if (!/answer was lost|HTTP (429|500)|can't be told whether/.test(outcome.message)) throw outcome;
        return;
      }
      if (!command.metOldBytes) this.promises.acknowledged(command, outcome);
      if (kind === 'update') assert.ok(commits > 0, 'an update was acknowledged, but never landed');
      else if (kind === 'upload' && commits === 0)
        assert.ok(
          sawRows.some((rows) => isEqual(rows, apply())),
          'an upload was acknowledged, but never landed',
        );
    } catch (error) {
      this.failure ??= error;
    }
  }

  async check(isSettled = false) {
    if (this.model.length === 0) return;
    const { store, now } = this.#world;
    const files = new Map((await store.list(`${KEY}.parts/`)).map((file) => [file.key.split('/')[1], file]));
    const rowsOf = async (object) => {
      const id = `${object.key} ${object.etag} ${object.metadata.ending}`;
      const isKnown = this.#read.get(id)?.files.every(([name, time]) => files.get(name)?.modified === time);
      if (!isKnown) this.#read.set(id, await this.#readWhole(object.key, files));
      return this.#read.get(id);
    };
    const live = await rowsOf(await store.head(KEY));
    assert.deepEqual(live.rows, liveOf(this.model).rows);
    if (store.withLock) return { rows: live.rows };

    const versions = await presentVersions(this.#location, (await readState(this.#location)).history);
    const isListed = ({ version }) => versions.some((one) => one.version === version);
    const expected = this.model.filter((one) => !one.mayBeGone || isListed(one));
    assert.deepEqual(
      versions.map((one) => [
        one.version,
        Boolean(one.isLive),
        Boolean(one.isKept),
        Boolean(one.isRolledBack),
      ]),
      expected.map((one) => [one.version, one.live, one.kept, Boolean(one.rolledBack)]),
    );
    for (const [i, version] of versions.entries()) {
      if (!version.isKept) continue;
      // The live version's copy follows its commit.
      const object =
        (await findBytes(this.#location, version)) ?? (version.isLive ? await store.head(KEY) : undefined);
      if (!object && expected[i].mayBeGone) continue;
      assert.ok(object, `version ${version.version} has gone`);
      if (isSettled) assert.equal(object.key, `a@${version.version}.pds`);
      if (object.key.includes('/')) this.#world.count('spare needed');
      // A spare of a head lies one folder down, so only its hash is checked.
      if (object.key.includes('/') && version.files.length > 0)
        assert.ok(object.key.includes(version.version));
      else assert.deepEqual((await rowsOf(object)).rows, expected[i].rows);
      for (const name of version.files) this.#named.set(name, now);
    }
    // A reader may hold an old head for the grace period.
    for (const [name] of live.files) this.#named.set(name, now);
    for (const [name, time] of this.#named)
      assert.ok(files.has(name) || time <= now - 24 * HOUR, `${name} went within the grace period`);
    return { rows: live.rows, kept: versions.filter(({ isKept }) => isKept).map(({ version }) => version) };
  }

  #commit(command, { metadata }) {
    this.#world.count(`${command.name ?? command.kind} landed`);
    command.commits++;
    const [write, parent] = metadata?.['pds-writes'].split(',') ?? [];
    const version = metadata?.['pds-version'] ?? `${this.#models.size}`;
    let base = this.model;
    if (parent !== this.#lastWrite) {
      // The same bytes came back between the writer's last look and its write, so it follows the history that it read.
      this.#world.count('ETag came back');
      const isSound = ({ version }) =>
        this.model.some((one) => one.version === version && one.kept && !one.mayBeGone);
      base = this.#models.get(parent).map((one) => ({ ...one, mayBeGone: !one.live && !isSound(one) }));
      base.keep = this.#models.get(parent).keep;
      assert.deepEqual(liveOf(base).rows, liveOf(this.model).rows);
      for (const other of this.active) other.metOldBytes = true;
      const isInBoth = (version) =>
        [this.model, base].every((model) =>
          model.some((one) => one.version === version && one.kept && !one.mayBeGone),
        );
      for (const { version } of [...this.model, ...base])
        if (!isInBoth(version)) this.#overwritten.add(version);
      this.#named.clear();
    }
    if (command.kind === 'rollback' && !base.some((one) => one.mayBeGone))
      assert.equal(version, targetOf(base, command.wanted).version);
    this.model = committed(base, command, version);
    // With the history that knew of such a version goes the knowledge that a stalled writer may yet delete its copy.
    for (const one of this.model) one.mayBeGone ||= this.isExcused(one.version);
    this.#models.set(write ?? version, this.model);
    this.#lastWrite = write;
    for (const other of this.active) other.sawRows.push(liveOf(this.model).rows);
    for (const model of this.#models.values())
      if (!this.model.some(({ version }) => version === liveOf(model).version))
        model.droppedAt ??= this.#world.now;
  }

  /**
   * The one window that no rule closes: a commit is held up on its way for a day, its base is pruned, and the same bytes
   * are uploaded again. S3 and R2 refuse a request that is 15 minutes old. publishing.test.ts has what happens if one doesn't.
   */
  #expires({ name, key, options }) {
    if (name !== 'write' || key !== KEY || !options.metadata) return false;
    const [, parent] = options.metadata['pds-writes'].split(',');
    const base = this.#models.get(parent);
    const isBack =
      base?.droppedAt && liveOf(base).version === liveOf(this.model).version && parent !== this.#lastWrite;
    if (isBack) this.#world.count('expired');
    return isBack;
  }

  #readWhole(key, files) {
    return withTableOf(this.#world.store.source(key), async (table) => {
      const [cursor, rows] = [table.cursor(), {}];
      for (let more = await cursor.seek(); more; more = await cursor.next())
        rows[cursor.key.slice(0, -1)] = JSON.parse(Buffer.from(await cursor.value()));
      const { head, links } = table.tail;
      const names = (head?.files ?? links?.shards.flatMap((shard) => shard.files) ?? []).map(
        ({ name }) => name,
      );
      for (const name of names) assert.ok(files.has(name), `${key} has lost ${name}`);
      return { rows, files: names.map((name) => [name, files.get(name).modified]) };
    });
  }
}

function isEqual(a, b) {
  return JSON.stringify(Object.entries(a).sort()) === JSON.stringify(Object.entries(b).sort());
}
