<script lang="ts">
import 'pds-edge/search-box';

const { data } = $props();
</script>

<pds-search endpoint="/search" label="Find a city"></pds-search>
<h1>Countries</h1>
<ul>
  {#each data.countries as country}
    <li><a href="/{country}">{country}</a></li>
  {/each}
</ul>
<p>The data is from <a href="https://www.geonames.org/">GeoNames</a>, under CC BY 4.0.</p>
