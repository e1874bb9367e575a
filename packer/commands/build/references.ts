// The option `references`: a field that holds another record's key must lead to a record.

import { formatCount } from '../../../shared/amounts.ts';
import { ArchiveNotFoundError, InputError } from '../../../shared/errors.ts';
import { parseStored } from '../../../shared/json/parse.ts';
import { itemsAt } from '../../../shared/json/path.ts';
import {
  type EncodedKey,
  encodeGivenKey,
  encodePrefix,
  formatEncoded,
  holderOf,
  identityOf,
  printable,
} from '../../../shared/key.ts';
import { storedKeyOf } from '../../../shared/reader/folders.ts';
import type { Table } from '../../../shared/table/table.ts';
import { isPresent } from '../../files/errors.ts';
import { FaultList } from '../../pages/fault-list.ts';
import { placeIn } from '../../pages/lines.ts';
import { pageSettingsFrom } from '../../pages/options.ts';
import { withTable } from '../../reader/open.ts';
import { formatPlace, type Place, quote, wholeOf } from '../../rows/place.ts';
import type { BucketOptions } from '../../stores/target.ts';
import type { Changes } from '../../writer/patch/edits.ts';
import type { ReferenceCheck } from '../pack/pack.ts';
import type { ArchivePlan } from './project.ts';
import { bucketOptionsOf } from './publish-option.ts';

/** Where a key was first met. */
interface Reference {
  field: string;
  archive: string;
  value: unknown;
  place: Place;
}

type Has = (key: EncodedKey) => Promise<boolean>;

export interface UpdateCheck extends ReferenceCheck {
  /** Stops at a record of any archive that refers to one which these changes remove. */
  checkRemovals(changes: Changes): Promise<void>;
}

/** The references of one project's archives. */
export class References {
  readonly #plans: ArchivePlan[];
  readonly #found = new Map<string, Reference[]>();
  readonly #built = new Set<string>();

  readonly #live: BucketOptions | undefined;

  /** With `live`, an archive that is published is read from its bucket, as a Worker would read it. */
  constructor(plans: ArchivePlan[], live?: BucketOptions) {
    this.#plans = plans;
    this.#live = live;
  }

  /** For one pack. It checks the references to the archive itself, and to those that have been built. */
  checkOf(plan: ArchivePlan): ReferenceCheck | undefined {
    if (Object.keys(plan.references).length === 0) return undefined;
    return this.#checkOf(plan, async (found, own) => {
      await this.#check(
        found.filter(({ archive }) => archive === plan.name || this.#built.has(archive)),
        plan,
        own,
      );
      this.#found.set(
        plan.name,
        found.filter(({ archive }) => archive !== plan.name),
      );
    });
  }

  /** For an update of `table`. */
  checkOfUpdate(plan: ArchivePlan, table: Table): UpdateCheck {
    let brought: Reference[] = [];
    return {
      ...this.#checkOf(plan, (found, own) => {
        brought = found.filter(({ archive }) => archive === plan.name);
        return this.#check(found, plan, async (key) => (await own(key)) || (await hasIn(table)(key)));
      }),
      checkRemovals: async ({ rows, remove }) => {
        if (remove.size === 0 || !this.#plans.some((one) => refersTo(one, plan))) return;
        const given = new Set(Array.from(rows(), ({ key }) => identityOf(key)));
        const isRemoved = (key: EncodedKey): boolean => holderOf(key, remove) !== undefined;
        const found = await this.#storedTo(
          plan,
          this.#plans,
          (from, key) => from === plan && (isRemoved(key) || given.has(identityOf(key))),
        );
        const has = hasIn(table);
        await this.#check(
          [...brought, ...found],
          plan,
          async (key) => given.has(identityOf(key)) || (!isRemoved(key) && (await has(key))),
          'Nothing was removed; change those records first',
        );
      },
    };
  }

  /** For a publish of only some archives: their builds must suit the others as those are in their buckets. */
  async checkBeside(sent: ArchivePlan[]): Promise<void> {
    const left = this.#plans.filter((plan) => plan.publish && !sent.includes(plan));
    const builds = new References(this.#plans);
    for (const plan of left) await this.#check(await builds.#storedTo(plan, sent));
    for (const plan of sent) await builds.#check(await this.#storedTo(plan, left));
  }

  /** The references to `target` that these archives hold. One that isn't there yet holds none. */
  async #storedTo(
    target: ArchivePlan,
    plans: ArchivePlan[],
    isPassed?: (from: ArchivePlan, key: EncodedKey) => boolean,
  ): Promise<Reference[]> {
    const all: Reference[][] = [];
    for (const plan of plans.filter((one) => refersTo(one, target))) {
      const { note, check } = this.#checkOf(plan, async (found) => void all.push(found));
      await this.#withTable(plan, async (table) => {
        const cursor = table.cursor();
        for (let more = await cursor.seek(); more; more = await cursor.next())
          if (!isPassed?.(plan, cursor.key))
            note(cursor.key, await cursor.value(), wholeOf(`${plan.name}, at ${formatEncoded(cursor.key)}`));
      }).catch((error) => {
        if (!(error instanceof ArchiveNotFoundError)) throw error;
      });
      await check();
    }
    return all.flat().filter(({ archive }) => archive === target.name);
  }

  #withTable(plan: ArchivePlan, work: (table: Table) => Promise<void>): Promise<void> {
    const [{ name, publish, output }, live] = [plan, this.#live];
    if (publish && live) return withTable(publish.to, bucketOptionsOf(publish, live), work);
    if (isPresent(output)) return withTable(output, {}, work);
    return Promise.reject(new ArchiveNotFoundError(`${name} hasn't been built; run \`npx pds build\``));
  }

  /** Checks those that lead to this archive, which is new, and may have lost a record. */
  async noteBuilt({ name }: ArchivePlan): Promise<void> {
    this.#built.add(name);
    await this.#check([...this.#found.values()].flat().filter(({ archive }) => archive === name));
  }

  #checkOf(plan: ArchivePlan, check: (found: Reference[], own: Has) => Promise<void>): ReferenceCheck {
    const [fields, found, keys] = [
      Object.entries(plan.references),
      new Map<string, Reference>(),
      new Set<EncodedKey>(),
    ];

    const isOwnTarget = fields.some(([, archive]) => archive === plan.name);
    return {
      note(key, json, place) {
        if (fields.length === 0) return;
        if (isOwnTarget) keys.add(identityOf(key));
        const record = parseStored(json, () => formatPlace(place));
        for (const [field, archive] of fields) {
          for (const value of itemsAt(record, field)) {
            const name = JSON.stringify([field, value]);
            if (!found.has(name)) found.set(name, { field, archive, value, place });
          }
        }
      },
      unusedFields: () =>
        fields
          .map(([field]) => field)
          .filter((field) => ![...found.values()].some((one) => one.field === field)),
      check: () => check([...found.values()], async (key) => keys.has(identityOf(key))),
    };
  }

  async #check(references: Reference[], ownPlan?: ArchivePlan, own?: Has, advice?: string): Promise<void> {
    const faults = new FaultList();
    for (const plan of this.#plans) {
      const { locales } = pageSettingsFrom(plan.options);
      const wanted = references.filter(({ archive }) => archive === plan.name);
      const checkBy = async (has: Has): Promise<void> => {
        for (const { field, value, place } of wanted) {
          const isKey = typeof value === 'string' || typeof value === 'number';
          const hasKey = (key: string | string[]): Promise<boolean> =>
            has(encodePrefix(locales.slice(0, 1)) + encodeGivenKey(key));
          // An id such as `@scope/name` is one segment.
          if (isKey && ((await hasKey(String(value))) || (await hasKey([String(value)])))) continue;
          const problem = isKey
            ? `${quote(String(value))} is no key of ${plan.name}`
            : `this isn't text, and so no key of ${plan.name}`;
          faults.add(
            () => `${formatPlace(placeIn(place, { text: String(value) }))}: ${printable(field)}: ${problem}`,
          );
        }
      };
      if (plan === ownPlan) await checkBy(own as Has);
      else if (wanted.length > 0) await this.#withTable(plan, (table) => checkBy(hasIn(table)));
    }
    if (faults.count > 0)
      throw new InputError(
        faults.text(
          `${formatCount(faults.count, 'reference')} ${faults.count === 1 ? 'leads' : 'lead'} nowhere`,
        ) + (advice ? `\n${advice}` : ''),
        'invalid_value',
      );
  }
}

function refersTo({ references }: ArchivePlan, { name }: ArchivePlan): boolean {
  return Object.values(references).includes(name);
}

function hasIn(table: Table): Has {
  return async (key) => (await storedKeyOf(table, key)) !== undefined;
}
