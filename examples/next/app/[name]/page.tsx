import { notFound } from 'next/navigation';
import { open } from '../../.pds/teas.js';

export default async function Tea({ params }: PageProps<'/[name]'>) {
  const tea = await (await open()).get([decodeURIComponent((await params).name)]);
  if (!tea) notFound();
  return (
    <main>
      <h1>
        {tea.name}, from {tea.origin}
      </h1>
      <p>{tea.note}</p>
    </main>
  );
}
