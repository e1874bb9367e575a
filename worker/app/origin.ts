// An HTTP or S3 origin, from which the app may read in place of a bucket.
import { AwsV4Signer } from 'aws4fetch';
import { InputError } from '../../shared/errors.ts';
import { type Fetch, HttpSource } from '../../shared/sources/http.ts';
import {
  boundStorage,
  encodePath,
  type S3Credentials,
  type Storage,
  type StorageSettings,
} from '../storage/storage.ts';

export function storageFor({ bucket, assets, origin, credentials }: StorageSettings): Storage {
  return origin === undefined ? boundStorage(bucket ?? assets) : originStorage(origin, credentials);
}

function originStorage(origin: string, credentials: S3Credentials | undefined): Storage {
  const url = /^https?:\/\//i.test(origin) && URL.canParse(origin) ? new URL(origin) : undefined;
  if (!url || url.username || url.password) {
    throw new InputError('PDS_ORIGIN must be an http(s):// URL, without a user name or password');
  }
  const base = url.origin + url.pathname.replace(/\/*$/, '/');
  const send: Fetch = credentials ? signedFetch(credentials) : (href, init) => fetch(href, init);
  return {
    id: JSON.stringify([base, url.search, credentials?.accessKeyId, credentials?.secretAccessKey]),
    kind: 'origin',
    source: (objectKey) => new HttpSource(base + encodePath(objectKey) + url.search, send),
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
