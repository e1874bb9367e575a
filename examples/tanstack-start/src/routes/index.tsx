import { createFileRoute, Link } from '@tanstack/react-router';
import { createServerFn } from '@tanstack/react-start';
import { open } from '../../.pds/teas.js';

const listTeas = createServerFn().handler(async () => (await open()).list([], { limit: 20 }));

export const Route = createFileRoute('/')({ loader: () => listTeas(), component: Teas });

function Teas() {
  return (
    <ul>
      {Route.useLoaderData().entries.map(({ name }) => (
        <li key={name}>
          <Link to="/$name" params={{ name }}>
            {name}
          </Link>
        </li>
      ))}
    </ul>
  );
}
