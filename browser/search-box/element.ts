// <pds-search>: a search box that follows the ARIA pattern for a combobox. A document's text only ever becomes text nodes.
import type { SearchAnswer, SearchResult } from '../../shared/derived/search/types.ts';
import { STYLE } from './style.ts';

const PAUSE_MS = 120;

type Result = SearchResult & { url?: string };
type Answer = Omit<SearchAnswer, 'results'> & { results: Result[] };

/** Searches the archive at a URL. */
export type ArchiveSearch = (url: string, query: string, limit: number) => Promise<Answer>;

/** `endpoint` is the one to ask where the element names none. */
export function defineSearchBox(endpoint: string, searchArchive?: ArchiveSearch): void {
  // A framework may import this on its server too.
  if (!globalThis.customElements || customElements.get('pds-search')) return;
  customElements.define(
    'pds-search',
    class extends HTMLElement {
      constructor() {
        super();
        const ask = (query: string, signal: AbortSignal): Promise<Answer> => {
          const [archive, limit] = [this.getAttribute('archive'), Number(this.getAttribute('limit') ?? 10)];
          if (archive === null)
            return askEndpoint(this.getAttribute('endpoint') ?? endpoint, query, limit, signal);
          if (searchArchive) return searchArchive(archive, query, limit);
          return Promise.reject(
            new Error('to read an archive by itself, the box must come from pds-edge/search-box'),
          );
        };
        this.#box = new Box(this, ask);
      }

      readonly #box: Box;

      connectedCallback(): void {
        this.#box.label();
        this.#box.matchPage();
      }
    },
  );
}

/** An endpoint that ends in `=` names its own parameter for the words. */
async function askEndpoint(
  endpoint: string,
  query: string,
  limit: number,
  signal: AbortSignal,
): Promise<Answer> {
  const url = new URL(endpoint, document.baseURI);
  url.searchParams.set(/([^?&]+)=$/.exec(endpoint)?.[1] ?? 'q', query);
  url.searchParams.set('limit', String(limit));
  // fetch refuses a URL with a password, which a page behind a token may have.
  url.username = url.password = '';
  const response = await fetch(url, { signal });
  if (!response.ok)
    throw new Error(
      `${url.pathname} answered HTTP ${response.status}: ${(await response.text()).slice(0, 300)}`,
    );
  const answer: Answer = await response.json();
  return { ...answer, results: answer.results.slice(0, limit) };
}

function element<Name extends keyof HTMLElementTagNameMap>(
  name: Name,
  attributes: Record<string, string>,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Name] {
  const made = document.createElement(name);
  for (const [attribute, value] of Object.entries(attributes)) made.setAttribute(attribute, value);
  made.append(...children);
  return made;
}

class Box {
  readonly #host: HTMLElement;
  readonly #ask: (query: string, signal: AbortSignal) => Promise<Answer>;
  readonly #input = element('input', {
    part: 'input',
    type: 'search',
    role: 'combobox',
    'aria-autocomplete': 'list',
    'aria-controls': 'list',
    'aria-expanded': 'false',
    autocomplete: 'off',
    autocapitalize: 'off',
    spellcheck: 'false',
    enterkeyhint: 'go',
    dir: 'auto',
  });
  readonly #status = element('p', { part: 'status', 'aria-hidden': 'true' });
  readonly #list = element('div', { id: 'list', class: 'list', role: 'listbox', tabindex: '-1' });
  readonly #panel = element('div', { part: 'panel', class: 'panel', hidden: '' }, this.#status, this.#list);
  /** A live region must be there before its text changes, so it isn't in the panel. */
  readonly #spoken = element('div', { class: 'spoken', role: 'status' });
  /** Of the latest query. Any answer to an earlier one is dropped. */
  #asking = new AbortController();
  #answered: Promise<void> = Promise.resolve();
  #active = -1;

  constructor(host: HTMLElement, ask: (query: string, signal: AbortSignal) => Promise<Answer>) {
    this.#host = host;
    this.#ask = ask;
    const [root, sheet] = [host.attachShadow({ mode: 'open', delegatesFocus: true }), new CSSStyleSheet()];
    // Unlike a <style>, this needs nothing of a Content-Security-Policy.
    sheet.replaceSync(STYLE);
    root.adoptedStyleSheets = [sheet];
    root.append(this.#input, this.#panel, this.#spoken);
    this.#input.addEventListener('input', () => {
      this.#answered = this.#search();
    });
    this.#input.addEventListener('keydown', (event) => this.#onKey(event));
    this.#input.addEventListener('focus', () => this.#open(true));
    this.#input.addEventListener('blur', () => this.#open(false));
    this.#input.addEventListener('focus', () => this.matchPage());
    matchMedia('(prefers-color-scheme: dark)').addEventListener('change', () => this.matchPage());
    // The input keeps the focus, or the panel would close before a click has landed.
    this.#panel.addEventListener('mousedown', (event) => event.preventDefault());
    this.#list.addEventListener('click', () => this.#open(false));
  }

  label(): void {
    const label = this.#host.getAttribute('label') ?? 'Search';
    this.#input.placeholder = this.#host.getAttribute('placeholder') ?? label;
    for (const part of [this.#input, this.#list]) part.setAttribute('aria-label', label);
  }

  /** A page may be dark without saying so in `color-scheme`. Then its text is light. */
  matchPage(): void {
    const [red, green, blue] = (/^rgba?\((.*)/.exec(getComputedStyle(this.#host).color)?.[1] ?? '')
      .split(',')
      .map(Number.parseFloat);
    for (const part of [this.#input, this.#panel])
      part.style.colorScheme = red + green + blue > 3 * 160 ? 'dark' : '';
  }

  async #search(): Promise<void> {
    this.#asking.abort();
    this.#asking = new AbortController();
    const [{ signal }, query] = [this.#asking, this.#input.value];
    this.#select(-1);
    if (query.trim() === '') return this.#show('', []);
    await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
    try {
      if (signal.aborted) return;
      const answer = await this.#ask(query, signal);
      if (!signal.aborted) this.#show(this.#summaryOf(answer), answer.results);
    } catch (error) {
      if (signal.aborted) return;
      console.error('pds-search:', error);
      this.#show(
        this.#host.getAttribute('error-text') ?? "The search didn't work. Try again in a moment.",
        [],
      );
    }
  }

  #summaryOf({ total, corrected, isPartial }: Answer): string {
    const host = this.#host;
    if (total === 0) return host.getAttribute('empty-text') ?? 'No results';
    const usual = `{count} ${total === 1 ? 'result' : 'results'}${corrected ? ' for “{query}”' : ''}`;
    const values: Record<string, string> = {
      count: total.toLocaleString() + (isPartial ? '+' : ''),
      query: corrected ?? this.#input.value,
    };
    return (host.getAttribute('results-text') ?? usual).replace(
      /\{(count|query)\}/g,
      (_, name) => values[name],
    );
  }

  #show(status: string, results: Result[]): void {
    this.#status.textContent = this.#spoken.textContent = status;
    this.#list.replaceChildren(
      ...results.map((result, i) => {
        const { key, title, heading, snippet } = result;
        const parts = snippet.map(({ text, match }) =>
          match ? element('mark', { part: 'match' }, text) : text,
        );
        return element(
          'a',
          {
            id: `result-${i}`,
            part: 'result',
            role: 'option',
            'aria-selected': 'false',
            tabindex: '-1',
            href: this.#linkTo(result),
          },
          element('b', { part: 'title' }, [title || key.join('/'), heading].filter(Boolean).join(' › ')),
          element('span', { part: 'snippet' }, ...parts),
        );
      }),
    );
    this.#list.hidden = results.length === 0;
    this.#select(-1);
    this.#open(this.#host.shadowRoot?.activeElement === this.#input);
  }

  /** A key can't lead to another site, or to a script. */
  #linkTo({ url, key, anchor }: Result): string {
    const escaped = (text: string): string => encodeURIComponent(text.replace(/\p{Cs}/gu, '\ufffd'));
    const path = key.filter(Boolean).map(escaped).join('/');
    const own =
      (this.#host.getAttribute('link') ?? '/{key}').replace('{key}', () => path) +
      (anchor && `#${escaped(anchor)}`);
    const target = new URL(url ?? own, document.baseURI);
    return /^https?:$/.test(target.protocol) ? target.href : '#';
  }

  #open(isWanted: boolean): void {
    this.#panel.hidden = !isWanted || this.#status.textContent === '';
    this.#input.setAttribute('aria-expanded', String(!this.#panel.hidden && !this.#list.hidden));
    if (this.#panel.hidden) this.#select(-1);
  }

  #select(position: number): void {
    this.#active = position;
    for (const [i, option] of [...this.#list.children].entries())
      option.setAttribute('aria-selected', String(i === position));
    const option = this.#list.children[position];
    if (option) this.#input.setAttribute('aria-activedescendant', option.id);
    else this.#input.removeAttribute('aria-activedescendant');
    option?.scrollIntoView({ block: 'nearest' });
  }

  #onKey(event: KeyboardEvent): void {
    // These keys also choose among the characters that an input method offers.
    if (event.isComposing) return;
    const count = this.#list.children.length;
    if (event.key === 'ArrowDown' || event.key === 'ArrowUp') {
      this.#open(true);
      if (count > 0)
        this.#select(
          event.key === 'ArrowDown'
            ? (this.#active + 1) % count
            : (Math.max(this.#active, 0) + count - 1) % count,
        );
    } else if (event.key === 'Enter') void this.#follow();
    else if (event.key === 'Escape' && !this.#panel.hidden) this.#open(false);
    else return;
    event.preventDefault();
  }

  /** With no result chosen, Enter means the best one for what has been typed, which may still be on its way. */
  async #follow(): Promise<void> {
    const { signal } = this.#asking;
    if (this.#active < 0) await this.#answered;
    if (!signal.aborted) (this.#list.children[Math.max(this.#active, 0)] as HTMLElement | undefined)?.click();
  }
}
