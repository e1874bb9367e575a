// An index as derived data. Its entries are read by key, with one lookup, so it has no layers: an update takes a record's
// old entries out, and puts its new ones in.

import { hash } from 'node:crypto';
import { InputError } from '../../../shared/errors.ts';
import { folderOf, type IndexSettings, isIndex } from '../../../shared/format/manifest.ts';
import {
  answersFor,
  type EncodedKey,
  encodeKey,
  formatEncoded,
  identityOf,
  nameOfValue,
  rangeUnder,
} from '../../../shared/key.ts';
import { inBatches, inParallel } from '../../../shared/parallel.ts';
import type { Table } from '../../../shared/table/table.ts';
import { storedValue } from '../../inputs/archive.ts';
import { recipeOf } from '../../recipe/stored.ts';
import { DuplicateError, resolveRows } from '../../rows/duplicates.ts';
import type { Row } from '../../rows/merge.ts';
import { inputError } from '../../rows/place.ts';
import { Sorter } from '../../rows/sorter.ts';
import type { Builder, Derivation, LayerContext, LayerRecord, RowSink, SourceRecord } from '../derivation.ts';
import { EntryMaker, type IndexEntry } from './entries.ts';

/** Set once two records have had one entry. The one that lost may have to come back, which only a full build can tell. */
type IndexState = { hasLosers: true } | undefined;

/** Added to the sequence of an entry that has lost before, so that it wins only where no other record wants it. */
const LOSER = -(2 ** 50);

export function indexDerivation(settings: IndexSettings): Derivation<SourceRecord> {
  const maker = new EntryMaker(settings);
  return {
    isNumbered: false,
    itemOf: (record) => (!settings.isFixed && maker.covers(record.key) ? record : undefined),
    start: async (context) =>
      new IndexBuilder(settings, context, context.earlier ? new Map() : await holdersIn(settings, context)),
  };
}

class IndexBuilder implements Builder<SourceRecord> {
  readonly #context: LayerContext;
  readonly #folder: EncodedKey;
  readonly #holders: Holders;
  /** One for the new entries, and one for those of the records that change or go. */
  readonly #makers: EntryMaker[];
  readonly #sorters: Sorter[];
  #hasLosers: boolean;

  constructor(settings: IndexSettings, context: LayerContext, holders: Holders) {
    this.#context = context;
    this.#folder = encodeKey(settings.folder);
    this.#holders = holders;
    this.#makers = [0, 1].map(() => new EntryMaker(settings));
    this.#sorters = (context.earlier ? [0, 1] : [0]).map(() => new Sorter(context.temporaryFolder));
    this.#hasLosers = Boolean(context.earlier?.stored.state as IndexState);
  }

  add({ item, before }: LayerRecord<SourceRecord>): number {
    for (const [i, record] of [item, before].entries()) {
      if (!record) continue;
      const { place, sequence } = record;
      const held = this.#holders.get(place.origin);
      for (const { key, json } of entriesOf(this.#makers[i], record)) {
        const hasLost = held && !held.delete(digestOf(key.slice(this.#folder.length), json));
        this.#sorters[i].add(key, json, place, hasLost ? LOSER + sequence : sequence);
      }
    }
    return 0;
  }

  async finish(): Promise<{ state: IndexState; warnings: string[] } | undefined> {
    const [{ earlier, isAsked, policy, sink, job }, [maker]] = [this.#context, this.#makers];
    if (isAsked) maker.checkFields();
    const entries = resolveRows(this.#winners(), policy);
    if (earlier && !(await this.#merge(entries, earlier.table, sink))) return undefined;
    for (const entry of earlier ? [] : entries) {
      sink(entry.key, entry.value());
      const pause = job.advance(0);
      if (pause) await pause;
    }
    return {
      state: this.#hasLosers ? { hasLosers: true } : undefined,
      warnings: isAsked || earlier ? maker.warnings() : [],
    };
  }

  close(): void {
    for (const sorter of this.#sorters) sorter.close();
  }

  *#winners(): Generator<Row> {
    const { policy } = this.#context;
    let held: Row | undefined;
    for (const row of this.#sorters[0].sorted()) {
      if (held?.key !== row.key) {
        if (held) yield held;
        held = row;
        continue;
      }
      const [first, last]: Row[] = held.sequence <= row.sequence ? [held, row] : [row, held];
      if (policy === 'error' && first.sequence >= 0) throw new DuplicateError(first, last);
      held = policy === 'last' || (first.sequence < 0 && last.sequence >= 0) ? last : first;
      this.#hasLosers = true;
    }
    if (held) yield held;
  }

  /** Gives the rows that make the stored entries right. False if an entry is freed that another record may want. */
  async #merge(entries: Iterable<Row>, table: Table, sink: RowSink): Promise<boolean> {
    const [{ policy }, hadLosers] = [this.#context, Boolean(this.#context.earlier?.stored.state)];
    for await (const batch of inBatches(byKey(entries, this.#sorters[1].sorted()), () => 0)) {
      const places = await inParallel(batch, async ({ key, olds }) => {
        const cursor = table.cursor(rangeUnder(key));
        if (!((await cursor.seek()) && answersFor(cursor.key, key))) return undefined;
        const json = hadLosers && olds.length > 0 && (await cursor.value(0));
        return {
          key: cursor.key,
          isFreed: olds.some((old) => !json || Buffer.compare(json, old.value()) === 0),
        };
      });
      for (const [i, { entry }] of batch.entries()) {
        const stored = places[i];
        if (!entry && stored?.isFreed && hadLosers) return false;
        if (!entry && stored?.isFreed) sink(stored.key, new Uint8Array());
        if (!entry) continue;
        const isTaken = stored !== undefined && !stored.isFreed;
        if (isTaken && policy === 'error')
          throw inputError(
            entry.place,
            `another record in the archive has the index key ${formatEncoded(stored.key)}; to give it to this one, pass --on-duplicate last`,
            'duplicate_key',
          );
        this.#hasLosers ||= isTaken;
        if (!isTaken || policy === 'last') sink(entry.key, entry.value());
      }
    }
    return true;
  }
}

/** An archive has no lines, so an error about one of its records names the key. */
function entriesOf(maker: EntryMaker, record: SourceRecord): IndexEntry[] {
  try {
    return maker.entriesOf(record.key, record.value(), record.place);
  } catch (error) {
    if (error instanceof InputError && record.place.line === 0)
      error.message += ` (in ${nameOfValue(record.key)})`;
    throw error;
  }
}

/** Each key of either, in order, with its new entry and its old ones. */
function* byKey(
  entries: Iterable<Row>,
  stale: Iterable<Row>,
): Generator<{ key: EncodedKey; entry?: Row; olds: Row[] }> {
  const [news, olds] = [entries[Symbol.iterator](), stale[Symbol.iterator]()];
  let [entry, old]: (Row | undefined)[] = [news.next().value, olds.next().value];
  while (entry || old) {
    const [key] = [entry, old].flatMap((row) => (row ? identityOf(row.key) : [])).sort();
    const group = {
      key,
      entry: entry && identityOf(entry.key) === key ? entry : undefined,
      olds: [] as Row[],
    };
    if (group.entry) entry = news.next().value;
    for (; old && identityOf(old.key) === key; old = olds.next().value) group.olds.push(old);
    yield group;
  }
}

/** For each source archive in which a record may have lost an entry: digests of the entries that won. */
type Holders = Map<string, Set<string>>;

/** The order of the inputs chose those winners, and a rewrite no longer has it. */
async function holdersIn(
  { folder, fields, pick }: IndexSettings,
  { eachSource }: LayerContext,
): Promise<Holders> {
  const holders: Holders = new Map();
  await eachSource(async (table) => {
    const same = (await recipeOf(table)).derived
      .filter(isIndex)
      .find(
        ({ settings: own }) =>
          `${folder.slice(-own.folder.length)}|${fields}|${pick}` ===
          `${own.folder}|${own.fields}|${own.pick}`,
      );
    const stored = same && table.manifest?.derived.find((one) => folderOf(one) === folderOf(same));
    if (!same || (stored && !stored.state)) return;
    const [own, digests] = [folderOf(same), new Set<string>()];
    const cursor = table.unhidden().cursor(rangeUnder(own));
    for (let more = await cursor.seek(); more; more = await cursor.next())
      digests.add(
        digestOf(cursor.key.slice(own.length), storedValue(cursor.key, await cursor.value()).bytes),
      );
    holders.set(table.source.name, digests);
  });
  return holders;
}

function digestOf(tail: EncodedKey, json: Uint8Array): string {
  return hash('sha256', Buffer.concat([Buffer.from(identityOf(tail), 'latin1'), json]), 'binary').slice(
    0,
    12,
  );
}
