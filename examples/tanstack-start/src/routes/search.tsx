import { createFileRoute, Link } from '@tanstack/react-router';
import { createServerFn } from '@tanstack/react-start';
import { open } from '../../.pds/teas.js';

const searchTeas = createServerFn()
  .validator((query: string) => query)
  .handler(async ({ data: query }) => ({ query, results: (await (await open()).search(query)).results }));

export const Route = createFileRoute('/search')({
  validateSearch: ({ q }) => ({ q: String(q ?? '') }),
  loaderDeps: ({ search }) => search,
  loader: ({ deps }) => searchTeas({ data: deps.q }),
  component: Search,
});

function Search() {
  const { query, results } = Route.useLoaderData();
  return (
    <>
      <form>
        <input type="search" name="q" defaultValue={query} aria-label="Words to find" />
      </form>
      <ul>
        {results.map(({ key, title }) => (
          <li key={key[0]}>
            <Link to="/$name" params={{ name: key[0] }}>
              {title}
            </Link>
          </li>
        ))}
      </ul>
    </>
  );
}
