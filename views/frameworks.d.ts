// The little that the views use of Astro and Vue, which are the app's to install.
declare module 'astro/runtime/server/index.js' {
  export function createComponent(render: (result: never, props: never) => unknown): unknown;
  export function render(parts: TemplateStringsArray, ...values: unknown[]): unknown;
  export function renderComponent(
    result: unknown,
    name: string,
    component: unknown,
    props: object,
    slots: object,
  ): unknown;
  export function unescapeHTML(html: string): unknown;
}

declare module 'vue' {
  export type Component = object;
  export type VNodeChild = string | object;
  export function h(type: string | Component, props: object, children?: object): VNodeChild;
}
