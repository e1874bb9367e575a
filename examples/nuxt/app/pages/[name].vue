<script setup lang="ts">
const { data: tea } = await useFetch(`/api/teas/${useRoute().params.name}`);
if (!tea.value) throw createError({ statusCode: 404, message: 'No such tea' });
</script>

<template>
  <h1>{{ tea?.title }}</h1>
  <p>{{ tea?.note }}</p>
</template>
