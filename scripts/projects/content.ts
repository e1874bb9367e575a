// One MDX page, which every framework's <Content> must show as the same elements, with its image.
import assert from 'node:assert/strict';
import type { Browser } from 'playwright-core';
import type { DevServer } from './dev-server.ts';
import type { Files } from './follow-advice.ts';

const PAGE = `import Card from './Card';

## Tea & cake {/*top*/}

<Card title={'<b>"one"</b>'} sizes={[1, 2]} footer={<em>end</em>}>
  Text with \\<i>, and <kbd class="key">a tag</kbd>.

  <Card title="two" sizes={[]}>**inner**</Card>
</Card>

- [x] done

![A leaf](leaf.svg)

<svg viewBox="0 0 2 2"><circle r="1" stroke-width="2" /></svg>
`;

/** Each element as `name[attributes](children)`, and each text in quotes. */
const SHOWN = [
  'h2[id=top]("Tea & cake")',
  'section[title=<b>"one"</b>](b("1+2") p("Text with <i>, and" kbd[class=key]("a tag") ".") section[title=two](b() strong("inner")) em("end"))',
  'ul[class=contains-task-list](li[class=task-list-item](input[checked= disabled= type=checkbox]() "done"))',
  'p(img[alt=A leaf height=20 src=… width=WIDTH]())',
  'svg[viewBox=0 0 2 2](circle[r=1 stroke-width=2]())',
].join(' ');

const REACT = `import { Content } from 'pds-edge/react';
const Card = ({ title, sizes, footer, children }) => <section title={title}><b>{sizes.join('+')}</b>{children}{footer}</section>;
const Shown = ({ tree }) => <div id="content"><Content tree={tree} components={{ Card }} /></div>;
`;
const opening = (up: number): string => `import { open } from '${'../'.repeat(up)}.pds/notes.js';\n`;
const GET = "(await open()).get('page')";

/** By example: the files of a route at /content. */
const ROUTES: Record<string, (files: Files) => void> = {
  astro({ write }) {
    write(
      'src/Card.astro',
      `<section title={Astro.props.title}><b>{Astro.props.sizes.join('+')}</b><slot /><slot name="footer" /></section>`,
    );
    write(
      'src/pages/content.astro',
      `---\n${opening(2)}import { Content } from 'pds-edge/astro';\nimport Card from '../Card.astro';\nconst { tree } = await ${GET};\n---\n<div id="content"><Content tree={tree} components={{ Card }} /></div>`,
    );
  },
  sveltekit({ write }) {
    write(
      'src/routes/content/Card.svelte',
      `<script>const { title, sizes, footer, children } = $props();</script><section {title}><b>{sizes.join('+')}</b>{@render children()}{@render footer?.()}</section>`,
    );
    write('src/routes/content/+page.server.js', `${opening(3)}export const load = async () => ${GET};`);
    write(
      'src/routes/content/+page.svelte',
      `<script>import { Content } from 'pds-edge/svelte'; import Card from './Card.svelte'; const { data } = $props();</script><div id="content"><Content tree={data.tree} components={{ Card }} /></div>`,
    );
  },
  nuxt({ write }) {
    write(
      'app/Card.vue',
      `<script setup>defineProps(['title', 'sizes']);</script><template><section :title="title"><b>{{ sizes.join('+') }}</b><slot /><slot name="footer" /></section></template>`,
    );
    write('server/api/note.get.js', `${opening(2)}export default defineEventHandler(async () => ${GET});`);
    write(
      'app/pages/content.vue',
      `<script setup>import { Content } from 'pds-edge/vue'; import Card from '../Card.vue'; const { data } = await useFetch('/api/note');</script><template><div id="content"><Content :tree="data.tree" :components="{ Card }" /></div></template>`,
    );
  },
  'react-router'({ write, replace }) {
    write(
      'app/content.jsx',
      `${opening(1)}${REACT}export const loader = async () => ${GET};\nexport default function Page({ loaderData }) { return <Shown {...loaderData} />; }`,
    );
    replace('app/routes.ts', /(?=index\()/, "route('content', 'content.jsx'), ");
  },
  'tanstack-start': ({ write }) =>
    write(
      'src/routes/content.tsx',
      `import { createFileRoute } from '@tanstack/react-router';\nimport { createServerFn } from '@tanstack/react-start';\n${opening(2)}${REACT}const note = createServerFn().handler(async () => ${GET});\nexport const Route = createFileRoute('/content')({ loader: () => note(), component: () => <Shown {...Route.useLoaderData()} /> });`,
    ),
  next: ({ write }) =>
    write(
      'app/content/page.js',
      `${opening(2)}${REACT}export const dynamic = 'force-dynamic';\nexport default async function Page() { return <Shown {...await ${GET}} />; }`,
    ),
};

export interface ContentCheck {
  check(server: DevServer): Promise<void>;
  editImage(): void;
}

/** Adds the page's archive and its route to an example, if that has a framework. */
export function addContent(name: string, files: Files, browser: Browser): ContentCheck | undefined {
  if (!ROUTES[name]) return undefined;
  let width = 30;
  const editImage = (): void =>
    files.write(
      'content/notes/leaf.svg',
      `<svg xmlns="http://www.w3.org/2000/svg" width="${++width}" height="20"/>`,
    );
  editImage();
  files.write('content/notes/page.mdx', PAGE);
  files.replace(
    'pds.config.ts',
    /(?<=archives: \{)/,
    "notes: { input: 'content/notes', content: true, markdown: { components: true } },",
  );
  ROUTES[name](files);
  return {
    editImage,
    async check(server) {
      await server.waitFor('/content', `width="${width}"`);
      await using page = await browser.newPage();
      const complaints: string[] = [];
      page.on(
        'console',
        (message) => /hydrat|Warning|\[Vue warn/i.test(message.text()) && complaints.push(message.text()),
      );
      const look = async (): Promise<unknown> => {
        await page.goto(`${server.url}/content`, { waitUntil: 'networkidle', timeout: 90_000 });
        return page.evaluate(
          `[(${OUTLINE})(document.querySelector('#content')), document.querySelector('#content img').naturalWidth]`,
        );
      };
      // A dev server may reload the page meanwhile, for the edit before.
      assert.deepEqual(await look().catch(look), [SHOWN.replace('WIDTH', String(width)), width]);
      assert.deepEqual(complaints, []);
    },
  };
}

/** It runs in the browser. Frameworks add comments and attributes of their own. */
const OUTLINE = `function outline(parent) {
  return [...parent.childNodes].flatMap((node) => {
    if (node.nodeType === 3) return node.data.trim() ? JSON.stringify(node.data.trim()) : [];
    if (node.nodeType !== 1) return [];
    const attributes = [...node.attributes].filter(({ name }) => !/^(data-|xmlns)/.test(name)).map(({ name, value }) => name + '=' + (name === 'src' ? '…' : value)).sort();
    return node.localName + (attributes.length ? '[' + attributes.join(' ') + ']' : '') + '(' + outline(node) + ')';
  }).join(' ');
}`;
