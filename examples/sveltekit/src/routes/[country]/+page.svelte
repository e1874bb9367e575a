<script lang="ts">
const { data, params } = $props();
</script>

<h1>The largest of {data.total} cities in {params.country}</h1>
<ol>
  {#each data.cities as city}
    <li>{city.name}: {city.population.toLocaleString('en')}</li>
  {/each}
</ol>
