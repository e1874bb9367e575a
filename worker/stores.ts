// The two places from which a Worker reads: an R2 binding, and an HTTP or S3 origin.
import { AwsV4Signer } from 'aws4fetch';
import { InputError } from '../shared/errors.ts';
import { type Fetch, HttpSource } from '../shared/sources/http.ts';
import { type BucketBinding, R2Source } from '../shared/sources/r2.ts';
import { encode } from './address.ts';
import type { S3Credentials, Store, StoreSettings } from './runtime.ts';

const bucketStores = new WeakMap<BucketBinding, Store>();
let bucketCount = 0;

export function storeFor({ bucket, origin, credentials }: StoreSettings): Store {
  return origin === undefined ? bucketStore(bucket) : originStore(origin, credentials);
}

export function bucketStore(given: unknown): Store {
  const bucket = given as BucketBinding;
  if (typeof bucket?.get !== 'function') {
    throw new InputError('there is no R2 bucket: bind one as BUCKET in wrangler.toml, or set PDS_ORIGIN');
  }
  let store = bucketStores.get(bucket);
  if (!store) {
    store = { id: `r2:${++bucketCount}`, source: (objectKey) => new R2Source(bucket, objectKey) };
    bucketStores.set(bucket, store);
  }
  return store;
}

function originStore(origin: string, credentials: S3Credentials | undefined): Store {
  const url = /^https?:\/\//i.test(origin) && URL.canParse(origin) ? new URL(origin) : undefined;
  if (!url || url.username || url.password) {
    throw new InputError('PDS_ORIGIN must be an http(s):// URL, without a user name or password');
  }
  const base = url.origin + url.pathname.replace(/\/*$/, '/');
  const send: Fetch = credentials ? signedFetch(credentials) : (href, init) => fetch(href, init);
  return {
    id: `${credentials?.accessKeyId ?? ''}@${base}${url.search}`,
    source(objectKey) {
      const path = objectKey.split('/').map(encode).join('/');
      return new HttpSource(base + path + url.search, send);
    },
  };
}

function signedFetch(credentials: S3Credentials): Fetch {
  const cache = new Map<string, ArrayBuffer>();
  return async (url, init) => {
    const signer = new AwsV4Signer({ ...credentials, url, headers: init.headers, service: 's3', cache });
    const { headers } = await signer.sign();
    // A redirect would carry the signature to another host, where it can't be valid.
    return fetch(url, { ...init, headers, redirect: 'manual' });
  };
}
