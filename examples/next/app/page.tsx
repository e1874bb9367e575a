import Link from 'next/link';
import { open } from '../.pds/teas.js';

export default async function Teas() {
  const { entries } = await (await open()).list([], { limit: 20 });
  return (
    <ul>
      {entries.map(({ name }) => (
        <li key={name}>
          <Link href={`/${name}`}>{name}</Link>
        </li>
      ))}
    </ul>
  );
}
