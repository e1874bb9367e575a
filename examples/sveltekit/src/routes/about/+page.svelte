<script lang="ts">
import 'pds-edge/search-box';

const { data } = $props();
</script>

<h1>About the data</h1>
<p>
  These {data.total} cities in {data.countries} countries are from <a href="https://www.geonames.org/">GeoNames</a>, under
  CC BY 4.0. <a href="/">List them</a>, or go straight to one:
</p>
<pds-search endpoint="/search" link="/cities/{'{key}'}" label="Find a city"></pds-search>
