<script lang="ts">
const { data, params } = $props();
</script>

<h1>Cities in {params.country}</h1>
<ul>
  {#each data.cities as city}
    <li>{city.name}: {city.population.toLocaleString('en')}</li>
  {/each}
</ul>
