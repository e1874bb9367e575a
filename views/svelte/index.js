// pds-edge/svelte
export { default as Content } from './Content.svelte';
