// Why an archive can't answer a query.

import { COLUMNS_FOLDER } from '../derived/columns/rows.ts';
import { InputError } from '../errors.ts';
import { mayBeStale } from '../format/manifest.ts';
import { rangeUnder } from '../key.ts';
import type { Table } from '../table/table.ts';

export async function whyNoColumns(table: Table): Promise<InputError> {
  const { manifest } = table;

  if (!(await table.unhidden().cursor(rangeUnder(COLUMNS_FOLDER)).seek()))
    return new InputError(
      "the archive has no fields to filter or sort by; name them with `find` in its config, as in find: ['country', 'population'], or pack it with --find country,population",
    );
  return manifest
    ? new InputError("the archive's columns are of a later release of pds-edge; upgrade, or pack it again")
    : mayBeStale('its data for find');
}
