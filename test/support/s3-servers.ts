// Starts MinIO or SeaweedFS on loopback, with one empty bucket. Both programs come from conda-forge.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout } from 'node:timers/promises';
import { AwsClient } from 'aws4fetch';
import { S3_KEYS } from '../../scripts/support/workerd.ts';
import { folderOf } from './files.ts';

const { accessKeyId, secretAccessKey } = S3_KEYS;

const PROGRAMS = {
  minio: (folder, [port]) => ({
    command: 'minio',
    args: ['server', folder, '--quiet', '--address', `127.0.0.1:${port}`, '--certs-dir', folderOf()],
    env: {
      MINIO_ROOT_USER: accessKeyId,
      MINIO_ROOT_PASSWORD: secretAccessKey,
      MINIO_UPDATE: 'off',
      MINIO_BROWSER: 'off',
      MINIO_CALLHOME_ENABLE: 'off',
    },
  }),
  seaweedfs: (folder, ports) => ({
    command: 'weed',
    args: [
      'server',
      `-dir=${folder}`,
      '-ip=127.0.0.1',
      '-ip.bind=127.0.0.1',
      '-master.telemetry=false',
      '-master.peers=none',
      '-master.volumeSizeLimitMB=512',
      '-volume.max=40',
      '-s3',
      '-s3.port.iceberg=0',
      ...['s3', 'master', 'volume', 'filer'].flatMap((part, i) => [
        `-${part}.port=${ports[2 * i]}`,
        `-${part}.port.grpc=${ports[2 * i + 1]}`,
      ]),
    ],
    env: { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey },
  }),
};

async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

export async function startS3Server(name) {
  const [folder, ports] = [folderOf(), await freePorts(8)];
  const { command, args, env } = PROGRAMS[name](folder, ports);
  const child = spawn(command, args, { cwd: folder, env: { ...process.env, ...env } });
  let log = '';
  for (const stream of [child.stdout, child.stderr])
    stream.on('data', (text) => {
      log = (log + text).slice(-4000);
    });
  await once(child, 'spawn').catch(() => {
    throw new Error(`${command} isn't on the PATH; docs/architecture.md says how to install it`);
  });
  const exited = once(child, 'exit');
  const stop = async () => void (child.kill('SIGKILL') && (await exited));
  const endpoint = `http://127.0.0.1:${ports[0]}`;
  const client = new AwsClient({ ...S3_KEYS, service: 's3', region: 'auto', retries: 0 });
  const works = (path, init) =>
    client.fetch(`${endpoint}/archives${path}`, init).then(
      ({ ok }) => ok,
      () => false,
    );
  // The port opens before the store can take an object.
  for (let tries = 0; tries < 600 && child.exitCode === null; tries++) {
    await works('', { method: 'PUT' });
    if (
      (await works('/ready', { method: 'PUT', body: 'ready' })) &&
      (await works('/ready', { method: 'DELETE' }))
    )
      return { endpoint, [Symbol.asyncDispose]: stop };
    await setTimeout(200);
  }
  await stop();
  throw new Error(`${command} didn't start:\n${log}`);
}
