import { expect, test } from 'vitest';
import { Vocabulary } from '../../packer/derived/search/vocabulary.ts';
import { randomFrom } from '../../scripts/support/data.ts';
import { formOf } from '../../shared/derived/search/words.ts';

test('each form has one number, however it is written and however many there are', () => {
  const [random, letters, vocabulary] = [randomFrom(3), 'aAbBzZ09éÉσΣςİ', new Vocabulary()];
  const words = Array.from({ length: 30_000 }, () =>
    Array.from({ length: 1 + random(6) }, () => letters[random(letters.length)]).join(''),
  );
  // These have the same hash.
  words.push('costarring', 'liquid');
  const numbers = words.map((word) => vocabulary.numberOf(` ${word}x`, 1, 1 + word.length));
  expect(numbers.map((number) => vocabulary.forms[number])).toEqual(words.map(formOf));
  expect(vocabulary.forms).toEqual([...new Set(words.map(formOf))]);
});
