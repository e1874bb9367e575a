import { DENSE_HEAD_VERSION, decodeParts, HEAD_VERSION, headOf } from '../../shared/format/head.ts';

/** Reads the head of an archive that isn't linked. */
export const decodeHead = (bytes, codec) =>
  headOf(decodeParts(bytes, codec, [HEAD_VERSION, DENSE_HEAD_VERSION]));
