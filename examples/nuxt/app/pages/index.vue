<script setup lang="ts">
const { data: names } = await useFetch('/api/teas');
</script>

<template>
  <h1>Teas</h1>
  <NuxtLink to="/search">Search</NuxtLink>
  <ul>
    <li v-for="name in names" :key="name"><NuxtLink :to="`/${name}`">{{ name }}</NuxtLink></li>
  </ul>
</template>
