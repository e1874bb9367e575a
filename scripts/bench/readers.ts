// The three readers under comparison, each over bytes in memory and each giving a value's JSON text.
import { PMTiles, tileIdToZxy } from 'pmtiles';
import { openWith } from '../../shared/reader/open.ts';
import { firstFrame } from '../../shared/zstd/codec.ts';
import { counted, counter, memorySource, readerOver, type Traffic, wasm } from '../support/memory-source.ts';
import type { DataSet, Probe } from './sets.ts';

export type Get = (probe: Probe) => Promise<Uint8Array | undefined>;
/** Makes a reader that has read nothing. With `traffic`, it counts its reads there. */
export type Opener = (set: DataSet, traffic?: Traffic) => Promise<Get>;

export const ours: Opener = async ({ pds }, traffic) => {
  const source = memorySource(pds);
  const archive = await openWith(readerOver(traffic ? counted(source, traffic) : source));
  return ({ key }) => archive.getBytes(key);
};

export const dense: Opener = (set, traffic) => ours({ ...set, pds: set.dense }, traffic);

export const pmtiles: Opener = async (set, traffic) => {
  const count = traffic && counter(traffic);
  const archive = new PMTiles({
    getKey: () => 'memory',
    async getBytes(offset, length) {
      if (count) await count(length);
      return { data: new Uint8Array(set.pmtiles.subarray(offset, offset + length)).buffer };
    },
  });
  return async ({ id }) => {
    const tile = await archive.getZxy(...tileIdToZxy(id));
    return tile && new Uint8Array(tile.data);
  };
};

/** Fetches the whole JSON index of the same archive, though not the pages after it, and parses it. */
export const obvious: Opener = async ({ pds }, traffic) => {
  const decode = (stored: Uint8Array, dictionary?: Uint8Array): Uint8Array | undefined => {
    const { bytes, size } = firstFrame(stored, 'a frame');
    if (traffic) traffic.bytes += bytes.length + (dictionary?.length ?? 0);
    return wasm.decompress(bytes, size, dictionary);
  };
  const index = JSON.parse(
    new TextDecoder().decode(decode(pds.subarray(-4 - pds.readUInt32LE(pds.length - 4)))),
  );
  const at = 8 + pds.readUInt32LE();
  const length = pds.readInt32LE(at - 4);
  const dictionary = length > 0 ? pds.subarray(at, at + length) : undefined;
  return async ({ key }) => {
    const pointer: string = key.reduce((folder, segment) => folder[segment], index);
    const [offset, size] = pointer.slice(1).split(':').map(Number);
    return decode(pds.subarray(offset, offset + size), dictionary);
  };
};
