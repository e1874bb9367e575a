// The options that make pages ready to show.
import type { HastPluginList, MdastPluginList } from 'satteri';
import { InputError } from '../../shared/errors.ts';
import { printable } from '../../shared/key.ts';
import { checkChoice, checkOptions, isPlainObject } from '../../shared/options.ts';
import { type FieldName, namesIn } from '../field-names.ts';

export interface MarkdownOptions {
  /** Where a page is shown. Default `/{key}`, and `{locale}` may be in it too. */
  url?: string | ((page: { key: string[]; locale: string | undefined }) => string);
  /** For a link to a page, a heading or a file that isn't there, or that was left out. Default `stop`. */
  onBrokenLink?: 'stop' | 'warn';
  /** True, or the options of Shiki's `codeToHast`. Shiki is yours to install. */
  highlight?: boolean | Record<string, unknown>;
  /** Plugins of the parser, satteri: for its Markdown tree, and for its HTML tree. */
  plugins?: { mdast?: MdastPluginList; hast?: HastPluginList } | readonly object[];
  /** Store a `tree` in place of `html`, in which components are nodes. */
  components?: boolean;
}

export interface PageOptions {
  /** Render each page's `body`, into `html`, `headings` and `excerpt`. */
  markdown?: boolean | MarkdownOptions;
  /** Fields that name an image's file. Each becomes `{ src, width, height }`. */
  images?: FieldName | readonly FieldName[];
  /** The languages of the pages, the default first. */
  locales?: FieldName | readonly FieldName[];
  /** Where the pages' images and linked files are served. Default `/_pds/NAME/`. */
  filesUrl?: string;
}

export const PAGE_OPTIONS = ['markdown', 'images', 'locales', 'filesUrl'] as const;

export interface PageSettings {
  markdown: MarkdownOptions | undefined;
  images: string[];
  locales: string[];
}

export function pageSettingsFrom({
  markdown = false,
  images = [],
  locales = [],
  filesUrl,
}: PageOptions): PageSettings {
  if (typeof markdown !== 'boolean') checkMarkdown(markdown);
  if (filesUrl !== undefined && !/^(\/|https?:\/\/)[^\s"'<>?#\\]*(?<=\/)$/.test(filesUrl))
    throw new InputError('filesUrl must start and end with a slash, as /_pds/docs/ does');
  const codes = namesIn('--locales', locales);
  const odd = codes.find(
    (code, i) =>
      !/^[a-z]{2,3}([-_][a-z\d]{2,8})*$/i.test(code) ||
      codes.findIndex((one) => one.toLowerCase() === code.toLowerCase()) < i,
  );
  if (odd) throw new InputError(`--locales takes different codes such as en or pt-BR, not ${printable(odd)}`);
  return {
    markdown: markdown === true ? {} : markdown || undefined,
    images: namesIn('--images', images),
    locales: codes,
  };
}

function checkMarkdown(options: MarkdownOptions): void {
  checkOptions('markdown', options, ['url', 'onBrokenLink', 'highlight', 'plugins', 'components']);
  const { url = '/{key}', highlight = false, plugins = [], components = false } = options;
  checkChoice('markdown.onBrokenLink', options.onBrokenLink, ['stop', 'warn']);
  if (
    typeof url !== 'function' &&
    !(typeof url === 'string' && url.includes('{key}') && !/\{(?!key\}|locale\})/.test(url))
  )
    throw new InputError('markdown.url must be a function, or a text with {key} in it, and perhaps {locale}');
  if (typeof highlight !== 'boolean' && !isPlainObject(highlight))
    throw new InputError("markdown.highlight must be true, or Shiki's options");
  if (typeof components !== 'boolean') throw new InputError('markdown.components must be true or false');
  if (!Array.isArray(plugins))
    checkOptions('markdown.plugins', plugins as { mdast?: unknown; hast?: unknown }, ['mdast', 'hast']);
}

export function isMdx(path: string): boolean {
  return /\.mdx$/i.test(path);
}

export const PICTURE = /\.(png|jpe?g|gif|webp|avif|svg)$/i;

/** Whether what MDX imports from this path is a file's content or URL, and no code. */
export function isDataImport(path: string): boolean {
  return PICTURE.test(path) || /(\.json|\?raw|\?url)$/.test(path);
}
