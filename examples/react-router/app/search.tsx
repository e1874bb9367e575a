import { Link } from 'react-router';
import { open } from '../.pds/teas.js';
import type { Route } from './+types/search';

export async function loader({ request }: Route.LoaderArgs) {
  const query = new URL(request.url).searchParams.get('q') ?? '';
  return { query, results: (await (await open()).search(query)).results };
}

export default function Search({ loaderData: { query, results } }: Route.ComponentProps) {
  return (
    <>
      <form>
        <input type="search" name="q" defaultValue={query} aria-label="Words to find" />
      </form>
      <ul>
        {results.map(({ key, title }) => (
          <li key={key[0]}>
            <Link to={`/${key[0]}`}>{title}</Link>
          </li>
        ))}
      </ul>
    </>
  );
}
