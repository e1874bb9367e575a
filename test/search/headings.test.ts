// A name or a heading finds its own section.
import { expect, test } from 'vitest';
import { openArchive } from '../../packer/index.ts';
import { packBytes } from '../support/files.ts';

const often = (text) => `${text}. `.repeat(9);
const archive = await openArchive(
  await packBytes(
    [
      [
        'options',
        {
          body: `# Options\n\n## server.hostname\n\nText\n\n## server.host\n\n${often('Which address to listen on')}`,
        },
      ],
      [
        'cli',
        { body: `# Server and host\n\n${often('server.host')}\n\n## host server\n\n${often('server.host')}` },
      ],
      [
        'ast',
        {
          body: `# ast\n\n## ast.comprehension\n\n${often('A comprehension has a list, like a dictionary')}`,
        },
      ],
      [
        'tutorial',
        {
          body: `# Data\n\n## 5.1. List Comprehensions\n\nShort.\n\n## 5.2. Dictionary Comprehensions\n\nShort.\n\n## How do I open a file that is in use by another program?\n\nWait.`,
        },
      ],
      ['license', { body: `# License\n\n## OpenSSL\n\n${often('OpenSSL')}` }],
      ['files', { body: `# Files\n\n${often('open a file in use by another program')}` }],
    ],
    { search: '@page' },
  ),
);

test.each([
  ['server.host', 'options', 'server.host'],
  ['host server', 'cli', 'host server'],
  ['list comprehension', 'tutorial', '5.1. List Comprehensions'],
  ['dictionery comprehension', 'tutorial', '5.2. Dictionary Comprehensions'],
  ['open', 'tutorial', 'How do I open a file that is in use by another program?'],
  [
    'how do i open a file that is in use by another program',
    'tutorial',
    'How do I open a file that is in use by another program?',
  ],
  ['options', 'options', ''],
])('%s', async (query, key, heading) => {
  expect((await archive.search(query)).results[0]).toMatchObject({ key: [key], heading });
});

test('the matches in a title and a heading are marked', async () => {
  const [{ titleParts, headingParts }] = (await archive.search('data comprehensions 5.1 lists')).results;
  expect([titleParts, headingParts]).toEqual([
    [{ text: 'Data', match: true }],
    [...['5.1', '. ', 'List', ' ', 'Comprehensions'].map((text, i) => ({ text, match: i % 2 === 0 }))],
  ]);
});
