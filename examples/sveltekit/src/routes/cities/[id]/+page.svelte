<script lang="ts">
const { data } = $props();
</script>

<h1>{data.city.name}</h1>
<p>{data.city.population.toLocaleString('en')} people live here.</p>
<p><a href="/?near={data.city.id}">Cities near it</a> · <a href="/?country={data.city.country}">Cities in its country</a></p>
