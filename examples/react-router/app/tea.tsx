import { open } from '../.pds/teas.js';
import type { Route } from './+types/tea';

export async function loader({ params }: Route.LoaderArgs) {
  const tea = await (await open()).get([params.name]);
  if (!tea) throw new Response('No such tea', { status: 404 });
  return tea;
}

export default function Tea({ loaderData: tea }: Route.ComponentProps) {
  return (
    <main>
      <h1>
        {tea.name}, from {tea.origin}
      </h1>
      <p>{tea.note}</p>
    </main>
  );
}
