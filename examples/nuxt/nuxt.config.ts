export default defineNuxtConfig({
  modules: ['pds-edge/nuxt'],
  compatibilityDate: '2026-12-01',
  nitro: { preset: 'cloudflare_module', cloudflare: { deployConfig: true, nodeCompat: true } },
});
