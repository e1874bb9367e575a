/** One line of the report. */
export interface Finding {
  measure: string;
  result: string;
}

export function tableOf(findings: Finding[]): string[] {
  return [
    '| measure | result |',
    '| --- | --- |',
    ...findings.map(({ measure, result }) => `| ${measure} | ${result} |`),
  ];
}

export function median(numbers: number[]): number {
  const sorted = numbers.toSorted((a, b) => a - b);
  return (sorted[sorted.length >> 1] + sorted[(sorted.length - 1) >> 1]) / 2;
}

/** Runs every contender once a round, each round starting one further on, and gives their medians. */
export async function interleave<Name extends string>(
  rounds: number,
  contenders: Record<Name, (round: number) => number | Promise<number>>,
): Promise<Record<Name, number>> {
  const names = Object.keys(contenders) as Name[];
  const samples = names.map((): number[] => []);
  for (let round = 0; round < rounds; round++) {
    for (const turn of names.keys()) {
      const i = (round + turn) % names.length;
      samples[i].push(await contenders[names[i]](round));
    }
  }
  return Object.fromEntries(names.map((name, i) => [name, median(samples[i])])) as Record<Name, number>;
}

export async function millisecondsOf(work: () => unknown): Promise<number> {
  const started = performance.now();
  await work();
  return performance.now() - started;
}

/** Three significant digits. */
export function figure(number: number): string {
  return Number(number.toPrecision(3)).toLocaleString('en-US', { maximumFractionDigits: 4 });
}
