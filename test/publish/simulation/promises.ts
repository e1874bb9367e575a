// The rules that users rely on. Unlike model.ts, these know nothing of how a history is worked out: they only compare
// what the commands report with what a reader then sees.
import assert from 'node:assert/strict';

export class Promises {
  /** The rows of each version, as they were read while it was live. */
  #rows = new Map();
  #live;
  /** The versions that `pds versions` has shown as kept. */
  #kept = new Set();

  /**
   * After each write of the live object. No write is undone if each one starts from the object that it replaces, and
   * changes its rows just as its command asked.
   */
  landed(command, { replaces }, live) {
    const before = this.#live;
    if (before && replaces)
      assert.equal(replaces.etag, before.etag, 'a write replaced one that it had not seen');
    const expected =
      command.kind === 'rollback'
        ? this.#rows.get(live.version)
        : (command.apply?.(before?.rows) ?? before.rows);
    assert.deepEqual(live.rows, expected);
    this.#rows.set(live.version, live.rows);
    this.#live = live;
  }

  /** `kept` is what `pds versions` shows after a write by `command`. A version may leave only as that command's pruning. */
  listed(command, kept, isExcused) {
    const gone = [...this.#kept].filter((version) => !kept.includes(version) && !isExcused(version));
    command.mustReport = [...(command.mustReport ?? []), ...gone];
    this.#kept = new Set(kept);
  }

  acknowledged({ kind, mustReport = [] }, { pruned = [] }) {
    for (const version of mustReport)
      assert.ok(pruned.includes(version), `${kind} took version ${version} away without a word`);
  }

  /** At the end, every kept version is really rolled back to. */
  async rollBackToEach(isExcused, rollBack) {
    for (const version of [...this.#kept].filter((one) => !isExcused(one))) {
      await rollBack(version);
      assert.deepEqual([this.#live.version, this.#live.rows], [version, this.#rows.get(version)]);
    }
  }
}
