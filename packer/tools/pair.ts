/** Walks two sorted streams side by side. A key that one of them lacks is undefined on that side. */
export async function* pairByKey<T extends { key: string }>(
  left: AsyncIterable<Iterable<T>>,
  right: AsyncIterable<Iterable<T>>,
): AsyncGenerator<{ key: string; left?: T; right?: T }> {
  const [lefts, rights] = [flatten(left), flatten(right)];
  let [a, b] = [(await lefts.next()).value, (await rights.next()).value];
  while (a || b) {
    const key = (a && (!b || a.key <= b.key) ? a : (b as T)).key;
    yield { key, left: a?.key === key ? a : undefined, right: b?.key === key ? b : undefined };
    if (a?.key === key) a = (await lefts.next()).value;
    if (b?.key === key) b = (await rights.next()).value;
  }
}

async function* flatten<T>(runs: AsyncIterable<Iterable<T>>): AsyncGenerator<T, undefined> {
  for await (const run of runs) for (const item of run) yield item;
}
