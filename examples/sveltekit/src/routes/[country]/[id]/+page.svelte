<script lang="ts">
const { data } = $props();
</script>

<h1>{data.city.name}</h1>
<p>
  {data.city.population.toLocaleString('en')} people live in this city of
  <a href="/{data.city.country}">{data.city.country}</a>.
</p>
