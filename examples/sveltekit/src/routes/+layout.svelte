<script lang="ts">
const { children } = $props();
</script>

{@render children()}
<footer><a href="/about">About the data</a></footer>

<style>
:global(body) { max-width: 52rem; margin: 0 auto; padding: 0 1rem; font: 1rem / 1.5 system-ui, sans-serif; }
footer { margin: 2rem 0; }
</style>
