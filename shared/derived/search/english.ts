// English, which is the default language, and the one whose commonest words are known.
import { stemmer } from '@orama/stemmers/english';

/** A query leaves these out, unless it has nothing else. The index has them. */
export const STOP_WORDS = new Set(
  `a about all also am an and any are as at be been being both but by can could did do does each for from had has have he her his how i if
in into is it its may me more most much must my no not of on or other our s she should so some such than that the their them then there
these they this those to us very was we were what when where which while who whom why will with would you your`.split(
    /\s/,
  ),
);

/** Each ending that the stemmer knows stops so, and the stemmer takes far longer to find that a word has none. */
const MAY_HAVE_ENDING = /(?:[esy]|ed|ing|[cglt]i|[al]l|ful|[eo]r|ic|[ae]nt|ou|ism|ion)$/;

/** `word` has been folded. */
export function englishStem(word: string): string {
  return MAY_HAVE_ENDING.test(word) && /^[a-z]{3,}$/.test(word) ? stemmer(word) : word;
}
