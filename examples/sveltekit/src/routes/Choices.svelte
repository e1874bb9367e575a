<script lang="ts">
import { page } from '$app/state';

interface Props {
  title: string;
  name: string;
  counts: { value: string; count: number }[];
  labelOf(value: string): string | undefined;
}

const { title, name, counts, labelOf }: Props = $props();
const ticked = $derived(page.url.searchParams.getAll(name));
// A ticked value that no city has now isn't counted. It stays in the list, so that it can be unticked.
const missing = $derived(ticked.filter((value) => !counts.some((one) => one.value === value)));
</script>

<fieldset>
  <legend>{title}</legend>
  {#each counts as { value, count }}
    <label><input type="checkbox" {name} {value} checked={ticked.includes(value)} /> {labelOf(value)} <small>{count}</small></label>
  {/each}
  {#each missing as value}
    <label><input type="checkbox" {name} {value} checked /> {value} <small>0</small></label>
  {/each}
</fieldset>

<style>
fieldset { display: grid; grid-template-columns: repeat(auto-fill, minmax(9.5rem, 1fr)); margin: 0 0 0.75rem; }
</style>
