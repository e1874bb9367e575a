/** The site's own words, in each language. */
export const WORDS = {
  en: {
    name: 'English',
    site: 'The tea manual',
    search: 'Search',
    contents: 'On this page',
    untranslated: '',
  },
  fr: {
    name: 'Français',
    site: 'Le manuel du thé',
    search: 'Rechercher',
    contents: 'Sur cette page',
    untranslated: "Cette page n'est pas encore traduite.",
  },
};

export function isLocale(code = ''): code is keyof typeof WORDS {
  return Object.hasOwn(WORDS, code);
}
