<script lang="ts">
import { page } from '$app/state';

const { total, offset, size }: { total: number; offset: number; size: number } = $props();
const [current, last] = $derived([Math.floor(offset / size) + 1, Math.ceil(total / size)]);
// The first, the last, and those around this one.
const numbers = $derived(
  [...new Set([1, current - 2, current - 1, current, current + 1, current + 2, last])]
    .filter((n) => n >= 1 && n <= last)
    .sort((a, b) => a - b),
);

function linkTo(number: number): string {
  const parameters = new URLSearchParams(page.url.search);
  parameters.set('offset', String((number - 1) * size));
  return `?${parameters}`;
}
</script>

<nav aria-label="Pages">
  {#each numbers as number, i}
    {#if i > 0 && numbers[i - 1] < number - 1}…{/if}
    <a href={linkTo(number)} aria-current={number === current ? 'page' : undefined}>{number}</a>
  {/each}
</nav>

<style>
a { display: inline-block; padding: 0.4rem 0.7rem; }
[aria-current] { color: inherit; font-weight: bold; text-decoration: none; }
</style>
