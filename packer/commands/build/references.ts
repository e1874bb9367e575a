// The option `references`: a field that holds another record's key must lead to a record.

import { formatCount } from '../../../shared/amounts.ts';
import { InputError } from '../../../shared/errors.ts';
import { parseStored } from '../../../shared/json/parse.ts';
import { itemsAt } from '../../../shared/json/path.ts';
import { type EncodedKey, encodeGivenKey, encodePrefix, identityOf, printable } from '../../../shared/key.ts';
import { storedKeyOf } from '../../../shared/reader/folders.ts';
import type { Table } from '../../../shared/table/table.ts';
import { FaultList } from '../../pages/fault-list.ts';
import { placeIn } from '../../pages/lines.ts';
import { pageSettingsFrom } from '../../pages/options.ts';
import { withTable } from '../../reader/open.ts';
import { formatPlace, type Place, quote } from '../../rows/place.ts';
import type { ReferenceCheck } from '../pack/pack.ts';
import type { ArchivePlan } from './project.ts';

/** Where a key was first met. */
interface Reference {
  field: string;
  archive: string;
  value: unknown;
  place: Place;
}

type Has = (key: EncodedKey) => Promise<boolean>;

/** The references of one project's archives. */
export class References {
  readonly #plans: ArchivePlan[];
  readonly #found = new Map<string, Reference[]>();
  readonly #built = new Set<string>();

  constructor(plans: ArchivePlan[]) {
    this.#plans = plans;
  }

  /** For one pack. It checks the references to the archive itself, and to those that have been built. */
  checkOf(plan: ArchivePlan): ReferenceCheck | undefined {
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
  checkOfUpdate(plan: ArchivePlan, table: Table): ReferenceCheck | undefined {
    return this.#checkOf(plan, (found, own) =>
      this.#check(
        found,
        plan,
        async (key) => (await own(key)) || (await storedKeyOf(table, key)) !== undefined,
      ),
    );
  }

  /** Checks those that lead to this archive, which is new, and may have lost a record. */
  async noteBuilt({ name }: ArchivePlan): Promise<void> {
    this.#built.add(name);
    await this.#check([...this.#found.values()].flat().filter(({ archive }) => archive === name));
  }

  #checkOf(
    plan: ArchivePlan,
    check: (found: Reference[], own: Has) => Promise<void>,
  ): ReferenceCheck | undefined {
    const [fields, found, keys] = [
      Object.entries(plan.references),
      new Map<string, Reference>(),
      new Set<EncodedKey>(),
    ];
    if (fields.length === 0) return undefined;
    const isOwnTarget = fields.some(([, archive]) => archive === plan.name);
    return {
      note(key, json, place) {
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

  async #check(references: Reference[], ownPlan?: ArchivePlan, own?: Has): Promise<void> {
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
      else if (wanted.length > 0)
        await withTable(plan.output, {}, (table) =>
          checkBy(async (key) => (await storedKeyOf(table, key)) !== undefined),
        );
    }
    if (faults.count > 0)
      throw new InputError(
        faults.text(
          `${formatCount(faults.count, 'reference')} ${faults.count === 1 ? 'leads' : 'lead'} nowhere`,
        ),
        'invalid_value',
      );
  }
}
