<script lang="ts">
import { page } from '$app/state';
import Choices from './Choices.svelte';
import Pages from './Pages.svelte';

const { data } = $props();
const asked = $derived(page.url.searchParams);
const ORDERS = { '-population': 'Largest first', population: 'Smallest first', name: 'By name' };
const countries = new Intl.DisplayNames('en', { type: 'region' });
const KINDS: Record<string, string> = { capital: 'Capital', seat: 'Seat of a region', other: 'Other' };
</script>

<h1>{data.centre ? `Cities near ${data.centre.name}` : 'Cities'}</h1>
<div class="directory">
  <!-- A plain form: it works without scripts, and every listing has a URL of its own. -->
  <form>
    {#if data.centre}<input type="hidden" name="near" value={data.centre.id} />{/if}
    <label>Name <input type="search" name="search" value={asked.get('search')} /></label>
    <label>At least this many people <input type="number" name="population[gte]" min="0" value={asked.get('population[gte]')} /></label>
    <label>
      Order
      <select name="sort" value={asked.get('sort') ?? ''}>
        <option value="">{data.centre ? 'Nearest first' : 'Best match'}</option>
        {#each Object.entries(ORDERS) as [value, label]}<option {value}>{label}</option>{/each}
      </select>
    </label>
    <Choices title="Country" name="country" counts={data.facets.country} labelOf={(code) => countries.of(code)} />
    <Choices title="Kind" name="kind" counts={data.facets.kind} labelOf={(kind) => KINDS[kind]} />
    <p><button>Show</button> <a href="/">Clear</a></p>
  </form>

  <main>
    <p>{data.total} found</p>
    <ol start={data.offset + 1}>
      {#each data.rows as city}
        <li>
          <a href="/cities/{city.id}">{city.name}</a>, {countries.of(city.country)}
          <small>
            {city.population.toLocaleString('en')} people ·
            {#if city.distance}{Math.round(city.distance / 1000).toLocaleString('en')} km away ·{/if}
            <a href="/?near={city.id}" aria-label="Cities near {city.name}">near this city</a>
          </small>
        </li>
      {/each}
    </ol>
    <Pages total={data.total} offset={data.offset} size={data.pageSize} />
  </main>
</div>

<style>
.directory { display: grid; gap: 0 2.5rem; }
@media (min-width: 44rem) { .directory { grid-template-columns: 15rem 1fr; } }
label { display: block; margin-bottom: 0.75rem; }
input, select, button { box-sizing: border-box; padding: 0.4rem 0.6rem; font: inherit; }
input, select { width: 100%; }
li { margin-bottom: 0.6rem; overflow-wrap: anywhere; }
small { display: block; }
</style>
