// What the columns add to the size of the cities, and to the time that packing them takes.
import { execFileSync } from 'node:child_process';
import { statSync, writeFileSync } from 'node:fs';
import { CITY_FIND, flatCities } from '../../support/data.ts';
import { type Finding, figure, interleave, millisecondsOf } from '../measure.ts';
import { FOLDER } from '../sets.ts';

export async function columnCosts(): Promise<Finding[]> {
  const [input, output] = [`${FOLDER}/flat-cities.jsonl`, `${FOLDER}/flat-cities.pds`];
  writeFileSync(input, Array.from(flatCities(), (city) => JSON.stringify(city)).join('\n'));
  const findings: Finding[] = [];
  for (const layout of [['--dense'], []]) {
    const sizes: number[] = [];
    const packing = (flags: string[]) => async (): Promise<number> => {
      const ms = await millisecondsOf(() =>
        execFileSync(process.execPath, [
          'dist/packer/cli/main.js',
          'pack',
          input,
          '-o',
          output,
          '--key',
          'id',
          ...layout,
          ...flags,
        ]),
      );
      sizes[Math.sign(flags.length)] = statSync(output).size;
      return ms;
    };
    const ms = await interleave(5, {
      without: packing([]),
      with: packing(['--find', CITY_FIND.find.join(), '--point', CITY_FIND.point]),
    });
    const more = (before: number, after: number): string => `${Math.round((100 * after) / before - 100)}%`;
    findings.push({
      measure: `four fields and a point, \`${['pds pack', ...layout].join(' ')}\``,
      result: `${more(sizes[0], sizes[1])} larger, and ${more(ms.without, ms.with)} longer (${figure(ms.without / 1000)} and ${figure(ms.with / 1000)} s)`,
    });
  }
  return findings;
}
