<script setup lang="ts">
const q = ref(String(useRoute().query.q ?? ''));
const { data: found } = await useFetch('/api/search', { query: { q } });
</script>

<template>
  <input v-model="q" type="search" aria-label="Words to find">
  <ul>
    <li v-for="{ key, title } in found?.results" :key="key[0]"><NuxtLink :to="`/${key[0]}`">{{ title }}</NuxtLink></li>
  </ul>
</template>
