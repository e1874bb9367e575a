// <pds-search>: a search box that follows the ARIA pattern for a combobox. A document's text only ever becomes text nodes.
import type { SearchAnswer, SearchResult, SnippetPart } from '../../shared/derived/search/types.ts';
import { STYLE } from './style.ts';

const PAUSE_MS = 120;
const PATIENCE_MS = 9000;
/** Servers refuse a long URL, and a search uses only its first words. */
const MAX_QUERY_LENGTH = 400;

/** A route of the user's own may give only some of these. */
type Result = Omit<SearchResult, 'titleParts' | 'headingParts'> & Partial<SearchResult> & { url?: string };
type Answer = Omit<SearchAnswer, 'results'> & { results: Result[] };

/** Searches the archive at a URL. */
export type ArchiveSearch = (
  url: string,
  query: string,
  limit: number,
  signal: AbortSignal,
) => Promise<Answer>;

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
          if (searchArchive) return searchArchive(archive, query, limit, signal);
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

function marked(parts: SnippetPart[] | undefined, whole: string): (Node | string)[] {
  return (
    parts?.map(({ text, match }) => (match ? element('mark', { part: 'match' }, text) : text)) ?? [whole]
  );
}

/** The page keeps Tab, shortcuts such as Ctrl+K, and an Escape that the box had no use for, which may close its dialog. */
function isOwnKey({ key, ctrlKey, metaKey, altKey, defaultPrevented }: KeyboardEvent): boolean {
  return key === 'Escape'
    ? defaultPrevented
    : key !== 'Tab' && !metaKey && (!ctrlKey || altKey || key.length > 1);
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
  /** The list has results only while they are those of the box's text. */
  #state: 'answered' | 'waiting' | 'unanswered' = 'answered';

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
    // From outside the shadow root the box looks like no text field, so a page's shortcuts would take its keys.
    for (const type of ['keydown', 'keypress', 'keyup'] as const)
      this.#input.addEventListener(type, (event) => isOwnKey(event) && event.stopPropagation());
    this.#input.addEventListener('focus', () => this.#open(true));
    this.#input.addEventListener('blur', () => this.#cancel());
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
    // A canvas takes a colour in any notation.
    const canvas = document.createElement('canvas').getContext('2d') as CanvasRenderingContext2D;
    canvas.fillStyle = getComputedStyle(this.#host).color;
    canvas.fillRect(0, 0, 1, 1);
    const [red, green, blue] = canvas.getImageData(0, 0, 1, 1).data;
    for (const part of [this.#input, this.#panel])
      part.style.colorScheme = red + green + blue > 3 * 160 ? 'dark' : '';
  }

  async #search(): Promise<void> {
    this.#asking.abort();
    this.#asking = new AbortController();
    const [{ signal }, query] = [this.#asking, this.#input.value.slice(0, MAX_QUERY_LENGTH)];
    if (query.trim() === '') return this.#show('answered', '', []);
    this.#show('waiting', this.#host.getAttribute('waiting-text') ?? 'Searching…', []);
    await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
    try {
      if (signal.aborted) return;
      const limited = AbortSignal.any([signal, AbortSignal.timeout(PATIENCE_MS)]);
      // Not every source of answers can be stopped.
      const stopped = new Promise<never>((_, reject) =>
        limited.addEventListener('abort', () => reject(limited.reason)),
      );
      const answer = await Promise.race([this.#ask(query, limited), stopped]);
      if (!signal.aborted) this.#show('answered', this.#summaryOf(answer), answer.results);
    } catch (error) {
      if (signal.aborted) return;
      console.error('pds-search:', error);
      this.#show(
        'unanswered',
        this.#host.getAttribute('error-text') ?? "The search didn't work. Press Enter to try again.",
        [],
      );
    }
  }

  #cancel(): void {
    if (this.#state === 'waiting') {
      this.#asking.abort();
      this.#show('unanswered', '', []);
    }
    this.#open(false);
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

  #show(state: 'answered' | 'waiting' | 'unanswered', status: string, results: Result[]): void {
    this.#state = state;
    // The panel keeps its height while it waits, so that it doesn't flicker with each letter.
    this.#panel.style.minHeight = state === 'waiting' ? `${this.#panel.offsetHeight}px` : '';
    this.#list.setAttribute('aria-busy', String(state === 'waiting'));
    this.#status.textContent = status;
    this.#spoken.textContent = state === 'waiting' ? '' : status;
    this.#list.replaceChildren(
      ...results.map((result, i) => {
        const { key, title, heading, snippet, titleParts, headingParts } = result;
        const name = title ? marked(titleParts, title) : [key.join('/')];
        if (heading) name.push(' › ', ...marked(headingParts, heading));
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
          element('b', { part: 'title' }, ...name),
          element('span', { part: 'snippet' }, ...marked(snippet, '')),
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
    else this.#fitPanel();
  }

  /** The list of a narrow box is wider than that, and must stay on the screen. */
  #fitPanel(): void {
    const [{ left }, room] = [this.#host.getBoundingClientRect(), document.documentElement.clientWidth];
    this.#panel.style.left = `${Math.min(0, room - left - this.#panel.offsetWidth)}px`;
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
      this.#askAgain();
      this.#open(true);
      if (count > 0)
        this.#select(
          event.key === 'ArrowDown'
            ? (this.#active + 1) % count
            : (Math.max(this.#active, 0) + count - 1) % count,
        );
    } else if (event.key === 'Enter') void this.#follow();
    else if (event.key === 'Escape' && !this.#panel.hidden) this.#cancel();
    else return;
    event.preventDefault();
  }

  #askAgain(): void {
    if (this.#state === 'unanswered') this.#answered = this.#search();
  }

  /** With no result chosen, Enter means the best one for what has been typed, which may still be on its way. */
  async #follow(): Promise<void> {
    this.#askAgain();
    const { signal } = this.#asking;
    if (this.#active < 0) await this.#answered;
    if (!signal.aborted) (this.#list.children[Math.max(this.#active, 0)] as HTMLElement | undefined)?.click();
  }
}
