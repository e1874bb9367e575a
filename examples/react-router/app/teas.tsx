import { Link } from 'react-router';
import { open } from '../.pds/teas.js';
import type { Route } from './+types/teas';

export async function loader() {
  return (await open()).list([], { limit: 20 });
}

export default function Teas({ loaderData }: Route.ComponentProps) {
  return (
    <ul>
      {loaderData.entries.map(({ name }) => (
        <li key={name}>
          <Link to={`/${name}`}>{name}</Link>
        </li>
      ))}
    </ul>
  );
}
