// What users of other search engines have reported.
import { describe, expect, test } from 'vitest';
import { openArchive } from '../../packer/index.ts';
import { packBytes } from '../support/files.ts';

describe.each([false, true])('with dense %s', (dense) => {
  /** Each text is a record's title, and its key. */
  async function searcherOf(texts, options = {}) {
    const archive = await openArchive(
      await packBytes(
        texts.map((text) => [[text.slice(0, 60)], { text }]),
        { search: 'text', dense, ...options },
      ),
    );
    return async (query) => {
      const answer = await archive.search(query);
      return { ...answer, found: answer.results.map(({ key }) => key[0]) };
    };
  }

  test('a word is found at every keystroke', async () => {
    const search = await searcherOf(['the configuration file', 'something else']);
    for (let length = 1; length <= 13; length++)
      expect((await search('configuration'.slice(0, length))).found).toEqual(['the configuration file']);
  });

  test.each([
    ['orchid', ['this or that', 'or', 'orca'], []],
    ['cream', ['creamy soup', 'cream cheese', 'cream'], ['cream', 'cream cheese', 'creamy soup']],
    ['K2210', ['K2270', 'K2210B'], ['K2210B']],
    ['K2211', ['K2210'], []],
    ['Alex', ['Alec', 'Alexandria'], ['Alexandria']],
    ['wind mill', ['winds and mills', 'other'], ['winds and mills']],
    ['element', ['getElementById', 'other'], ['getElementById']],
    ['getelementbyid', ['getElementById', 'get element by id'], ['getElementById']],
    ['strasse', ['Straße', 'other'], ['Straße']],
    ['lodz', ['Łódź', 'other'], ['Łódź']],
    ['mère', ['mere', 'mère'], ['mère', 'mere']],
    ['me\u0300re', ['mere', 'mère'], ['mère', 'mere']],
    ['mere', ['mère', 'mere'], ['mere', 'mère']],
    ['Москва', ['москва', 'other'], ['москва']],
    ['कल', ['काल'], []],
    ['park.', ['park', 'other'], ['park']],
    ['the', ['the end', 'other'], ['the end']],
    ['サイドバー', ['サイドバーを設定する', 'ユーザー', 'コード', 'サーバー'], ['サイドバーを設定する']],
    ['サイドバー', ['ユーザー', 'サーバー'], []],
    ["heron's", ['The heron nest', 'Summer soup'], ['The heron nest']],
    ['XR15', ['XR-15', 'other'], ['XR-15']],
    ['wifi', ['Wi\u2011Fi', 'other'], ['Wi\u2011Fi']],
    ['XR-15', ['XR-150', 'XR15'], ['XR15', 'XR-150']],
    ['array', ['Uint8Array', 'other'], ['Uint8Array']],
    ['parser', ['HTML5Parser', 'other'], ['HTML5Parser']],
    ['AT&T', ['AT&T', 'Tea', 'Tom'], ['AT&T']],
    ['U.S.', ['U.S. law', 'shirt'], ['U.S. law']],
    ['tcp/i', ['ip', 'other'], ['ip']],
    ['kab tea kab', ['kabor', 'other'], ['kabor']],
    ['"acme tools"', ['Acme™ tools', 'other'], ['Acme™ tools']],
    ['コード', ['カードとコーヒー', 'コードを書く'], ['コードを書く']],
    ['東京都', ['東京と京都', '東京都の天気'], ['東京都の天気']],
    ['wifi', ['Wi-Fi', 'other'], ['Wi-Fi']],
    ['e-mail', ['email', 'other'], ['email']],
    ['한국', ['한국에서'.normalize('NFD'), 'other'], ['한국에서'.normalize('NFD')]],
    ['한국에서', ['한국은', 'other'], ['한국은']],
    ['كتاب', ['كتــاب', 'other'], ['كتــاب']],
    ['🎉', ['Launch day 🎉', 'Sad day 😢'], ['Launch day 🎉']],
    ['🇫🇷', ['🇫🇷', '🇫🇮'], ['🇫🇷']],
  ])('%s among %j', async (query, texts, expected) => {
    const { found, corrected } = await (await searcherOf(texts))(query);
    expect([found, corrected]).toEqual([expected, undefined]);
  });

  test.each([
    ['san an', ['San Diego', 'San Antonio', 'San Jose'], 'San Antonio'],
    ['C++', ['C', 'C++', 'C#'], 'C++'],
    ['C#', ['C', 'C++', 'C#'], 'C#'],
    ['C', ['C#', 'C++', 'C'], 'C'],
    ['plugin-legacy', ['legacy', 'plugin', 'plugin-legacy', 'legacy plugin'], 'plugin-legacy'],
    ['天气', ['天上', '气球', '今天的天气非常好，我们出去走走'], '今天的天气非常好，我们出去走走'],
    ['東京', ['京都', '東', '私は東京に住んでいます'], '私は東京に住んでいます'],
    ['한국', ['국가', '나는 한국에서 왔다'], '나는 한국에서 왔다'],
    ['ภาษา', ['อาหาร', 'ฉันพูดภาษาไทยได้'], 'ฉันพูดภาษาไทยได้'],
  ])('%s among %j gives its own first', async (query, texts, first) => {
    expect((await (await searcherOf(texts))(query)).found[0]).toBe(first);
  });

  test.each([
    ['Ada Lovelase', 'Ada lovelace', 'Ada Lovelace'],
    ['Ada Kovelace', 'Ada lovelace', 'Ada Lovelace'],
    ['pais pais', 'paris paris', 'Paris'],
    ['pais', 'paris', 'Paris'],
    ['mozarella', 'mozzarella', 'Mozzarella'],
  ])('%s is corrected', async (query, corrected, first) => {
    const answer = await (await searcherOf(['Ada', 'Ada Lovelace', 'Mozzarella', 'Paris']))(query);
    expect([answer.corrected, answer.found[0]]).toEqual([corrected, first]);
  });

  test.each([
    ['京都', '東京と京都', '東京と[京都]'],
    ['ไทย', 'ภาษาไทยง่าย', 'ภาษา[ไทย]ง่าย'],
    ['京', '東京と京都', '東[京]と[京]都'],
  ])('%s marks no stray characters in %s', async (query, text, marked) => {
    const [{ snippet }] = (await (await searcherOf([text]))(query)).results;
    expect(snippet.map((part) => (part.match ? `[${part.text}]` : part.text)).join('')).toBe(marked);
  });

  test('any text is a query', async () => {
    const search = await searcherOf(['a park and a pond']);
    for (const query of ['', ' ', '"', '*', '🙂', '\ud800', '\0', '((', '\\', 'x'.repeat(5000)])
      expect((await search(query)).total, query).toBe(0);
    const many = Array.from({ length: 64 }, (_, i) => `w${i}`).join(' ');
    expect(await search(`${many} park`)).toEqual({ total: 0, results: [], found: [], isPartial: true });
    expect((await search('a AND')).total).toBe(1);
    expect(await search(`park ${Array.from({ length: 1000 }, (_, i) => `w${i}`).join(' ')}`)).toMatchObject({
      total: 1,
      isPartial: true,
    });
  });

  test('a snippet comes from where the words are, and stays text', async () => {
    const long = `${'the sea and the sky of the north. '.repeat(200)}At last the keeper of the light came home.`;
    const search = await searcherOf([long, 'Write <script>alert(1)</script> &amp; go']);
    const [{ snippet }] = (await search('the keeper of the light')).results;
    expect(snippet.slice(1)).toEqual([
      { text: 'keeper', match: true },
      { text: ' of the ', match: false },
      { text: 'light', match: true },
      { text: ' came home.', match: false },
    ]);
    const parts = (await search('script')).results[0].snippet;
    expect(parts.map(({ text, match }) => (match ? `[${text}]` : text)).join('')).toBe(
      'Write <[script]>alert(1)</[script]> &amp; go',
    );
  });

  test.each([
    ['Kaffeemaschine', 'Die Kaffee\u00admaschine… läuft', 'Die [Kaffee\u00admaschine]… läuft'],
    ['co2', 'Less CO₂ now', 'Less [CO₂] now'],
    ['acme', `${'ﬁne… '.repeat(90)}Acme™ tools`, /^…ﬁne… .* \[Acme\]™ tools$/],
    ['wifi', 'Free Wi-Fi here', 'Free [Wi-Fi] here'],
  ])('%s is marked in %j as that was written', async (query, text, expected) => {
    const [{ snippet }] = (await (await searcherOf([text, 'other']))(query)).results;
    expect(snippet.map(({ text, match }) => (match ? `[${text}]` : text)).join('')).toMatch(expected);
  });

  test.each([
    ['de', 'Häuser', 'das Haus'],
    ['de', 'Kindern', 'die Kinder'],
    ['es', 'canciones', 'una canción'],
    ['ru', 'книгами', 'моя книга'],
    ['sv', 'bilar', 'bilarna'],
    ['tr', 'kitabı', 'kitaplar'],
    ['id', 'dibaca', 'membaca'],
  ])('in %s, %s finds %s', async (searchLanguage, query, text) => {
    const search = await searcherOf([text, 'other', 'viele Häuser'], { searchLanguage });
    expect((await search(`${query} `)).found).toContain(text);
  });
});
