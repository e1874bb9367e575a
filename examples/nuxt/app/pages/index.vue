<script setup lang="ts">
const { data: names } = await useFetch('/api/teas');
</script>

<template>
  <h1>Teas</h1>
  <ul>
    <li v-for="name in names" :key="name"><NuxtLink :to="`/${name}`">{{ name }}</NuxtLink></li>
  </ul>
</template>
