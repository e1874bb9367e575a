// A page as JSON, for `<Content>` to show. It has no code, so a Worker can hold it.

/** A string is text, and never HTML. */
export type PageNode = string | PageElement | PageComponent;

export interface PageElement {
  tag: string;
  /** By their names in HTML. True stands for one without a value. */
  props?: Record<string, string | true>;
  children?: PageNode[];
  /** Only for a script or a style, whose text mustn't be escaped: the whole element. */
  html?: string;
}

export interface PageComponent {
  /** Its name in the page. */
  component: string;
  props?: Record<string, unknown>;
  children?: PageNode[];
  /** The children that name a slot, and the props that are markup. */
  slots?: Record<string, PageNode[]>;
}

export interface Heading {
  depth: number;
  text: string;
  id: string;
}

export interface Image {
  src: string;
  width: number;
  height: number;
}
