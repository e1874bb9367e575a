// V8 compiles each JavaScript and WASM function at its first call. Left to the first request, that takes
// about twice the 10 ms of CPU that the free plan gives a request. Start-up has an allowance of its own,
// so one lookup is made there, in a small archive that is held in this file.
import { checksum, matches } from '../shared/format/checksum.ts';
import { encodeKey } from '../shared/key.ts';
import { KiB, WORKER_LIMITS } from '../shared/limits.ts';
import { Cache } from '../shared/reader/cache.ts';
import { type Absence, lookUp, type Value } from '../shared/reader/lookup.ts';
import { Reader } from '../shared/reader/reader.ts';
import type { Codec } from '../shared/zstd/codec.ts';

/** Any archive would do that has a trained dictionary, the key "sample", and enough others to fill a page's tables. */
const SAMPLE = `
AgAAAHt9LAEAADekMOxrOJccKBDIkqQN////////l/Yq+b9tBFKT348l26aUjt0NW2hld3cYYmJmFgLjAQAoFI7R1A4AAAAEwMKGHjY9Ny2q
BgTCFMMwNAbhKQEAAAAAAAAAAAAAAAAAJFIi88u2UwgpAgAAAAAAAAAAAAABAAAABAAAAAgAAABub3RlIjoiZm9sZGVyIGZyYW1lIGZvbGRl
ciByYW5nZSB2YWx1ZSBmb290ZXIifXsiaW90ZSI6ImZvb3RlciBjYWNoZSBidWNrZXQgZm9sZGVyIGZvb3RlciBhcmNoaXZlIn17YWx1ZSB3
b3JrZXIgZm9sZGVyIn17ImlkIjoxMjAzLCJwbGFuIjoidGVhbSIsInNlYXRnZSBhcmNoaXZlIHBhZ2UifXsiaWQiOkAAAAAAAAAAKLUv/SCC
vQEAE8IFIfsgH5yjvtO5kQdxJnHSvJHlxX3+HY8O/LvUWZNLFiReX+6bWAso4wRTT+5e/1R0+EIB6woAAAAAAAAAKLUv/SABCQAAMCi1L/1k
EwY1CgDGlzMUsBmGAzREREYYXEhKSUopkxFdknk2ACoAKgCesbVjLQfVZkRIzP5jyemxSYomn4+IyXhnIgaAYRGwb0gIGBAGgGEqwCEKQ8Aw
QGBQIHAwJASjuyit0sSXGZo3k/byBifqymQz7KWOsvRElD4k0rxmQ6GL1QpiJy/6agElt/7lckd9RUVcjRJVkIompPgxKlynFhtuZVHcyMT4
hjwpknd8g6o8GgkLC3J7Z9/vNWtRYobYBh2Py72bJGzbHTnEYXqzPF6httUp6Z3OZctoLGSoIRBH5HVrz3AjSdIGEBJhRWnrAeNjYbTm51PS
SP8mUHFTsSTSKg0UTaifydbBf5CmLYE0JsE+RKro76w4tjnpbgIfrhN7g16Uq6hESDmDihIaiNsiWzWf3z6qyk6x/OUZ5vliu+5KA/1QR4VQ
ZOCCVDegq6Cp7VxdKk0YMwIAACi1L/1geAQQAABlCIAAAL4CQECwAkB+mAMlJasBJUoUAgBUAgAAAgQDBAQDAwMDAgMDAwQDBAMEBQMDBAAC
BAMEBAQDAwQDAwQLADcjAHxxVRlfhil1RUcHM8TOAYSaAeFqVsJMAgCEAgcEBgQEBAQFBQUEBgUFBAMFBgQFBAQFBAgEBAUFAwYEBQQFBQQF
BQMNCBCYyTg3QafYUx1P7UVRKk4Xw6TdiUFuaS4MudAB5AcAFlkzE6CXNAczCMk//1+EkKQmIvT/yKQwACwALQDSCjeLNlF6zQ62tggXiZ4J
c8/k3lGuucXItjD1Bc5HN81sIsd1EkXMBwcIEAwAFAR2yXRWwxz7huhAm8S510MorvXhkCbpPd2iS8WmiB6OliBhuqJJMouVXK04BP2uDtpl
+Cr6jNWNhnowhYQDxchHiTqs7tBaGvY0amEgHYxzhfl6jatsomG4Kcdsxlt6/XgTJ+ijcBvyNe4r77GNMbEYY764J7TX1IGmSphXmlY5KrEI
GRIMNqOm7JvcjmQRSBhQHHRTt+uXm3mAUkzMQIOXtJA25Wa+hsYjO8x4FBwFTAAAEEAKAQCA1GEBXAAAIAAAhgMBAMEoRwR9AABAV10DBbzD
7hkBAImrjgtlAAAAAAAAAOYAAAAAAAAAkAEAAAAAAADkAgAAAAAAAAIAAAAsAQAAiTRHGEgLjjbbAQAAC3iFgAAAAACsBQdR1amJQVgAAAAB
AAAAuFmJFVBEU1BBR0VTjwMAAA==`;

/** Global scope allows no timers and no I/O, and this uses none. */
export function warmUp(codec: Codec): Promise<Value | Absence> {
  const bytes = Uint8Array.from(atob(SAMPLE), (character) => character.charCodeAt(0));
  // A dictionary's checksum is the longest loop of a cold lookup. This many have V8 optimise all its paths.
  for (let n = 0; n < 600; n++) matches(bytes.subarray(0, 255), checksum(bytes.subarray(0, 31), n));
  const source = {
    name: 'the sample',
    tail: async () => ({ bytes, size: bytes.length, tag: 'sample' }),
    read: async (offset: number, length: number) => bytes.slice(offset, offset + length),
  };
  const reader = new Reader({
    source,
    codec,
    limits: WORKER_LIMITS,
    cache: new Cache(64 * KiB),
    id: '',
    revalidateSeconds: 0,
  });
  return reader.run((view) => lookUp(view, encodeKey(['sample'])));
}
