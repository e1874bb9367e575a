import Link from 'next/link';
import { open } from '../../.pds/teas.js';

export default async function Search({ searchParams }: { searchParams: Promise<{ q?: string }> }) {
  const query = String((await searchParams).q ?? '');
  const { results } = await (await open()).search(query);
  return (
    <>
      <form>
        <input type="search" name="q" defaultValue={query} aria-label="Words to find" />
      </form>
      <ul>
        {results.map(({ key, title }) => (
          <li key={key[0]}>
            <Link href={`/${key[0]}`}>{title}</Link>
          </li>
        ))}
      </ul>
    </>
  );
}
