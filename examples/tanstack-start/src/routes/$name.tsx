import { createFileRoute, notFound } from '@tanstack/react-router';
import { createServerFn } from '@tanstack/react-start';
import { open } from '../../.pds/teas.js';

// A loader also runs in the browser, so the archive is read in a server function.
const getTea = createServerFn()
  .validator((name: string) => name)
  .handler(async ({ data: name }) => {
    const tea = await (await open()).get([name]);
    if (!tea) throw notFound();
    return tea;
  });

export const Route = createFileRoute('/$name')({
  loader: ({ params }) => getTea({ data: params.name }),
  component: Tea,
});

function Tea() {
  const tea = Route.useLoaderData();
  return (
    <main>
      <h1>
        {tea.name}, from {tea.origin}
      </h1>
      <p>{tea.note}</p>
    </main>
  );
}
