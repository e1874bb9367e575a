// Runs a Spark job on loopback. It needs `spark-submit` on the PATH.
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { ROOT } from './workerd.ts';

export const SPARK_JOB = join(ROOT, 'dist/spark/pds_spark.py');
export const PDS_COMMAND = `"${process.execPath}" "${join(ROOT, 'dist/packer/cli/main.js')}"`;

const TWO_EXECUTORS = 'local-cluster[2,1,1024]';
/** Tasks run in the driver's process, which saves starting two more. */
export const ONE_PROCESS = 'local[2]';
const SETTINGS = ['spark.ui.enabled=false', 'spark.master.rest.enabled=false', 'spark.log.level=WARN'];

export function sparkSubmit(
  args: string[],
  cwd: string,
  variables: Record<string, string> = {},
  master = TWO_EXECUTORS,
): Promise<{ ok: boolean; stdout: string; stderr: string }> {
  const cluster = ['--master', master, ...SETTINGS.flatMap((setting) => ['--conf', setting])];
  const env = {
    ...process.env,
    SPARK_LOCAL_IP: '127.0.0.1',
    SPARK_WORKER_DIR: join(cwd, 'work'),
    ...variables,
  };
  return new Promise((resolve) => {
    execFile(
      'spark-submit',
      [...cluster, ...args],
      { cwd, env, maxBuffer: 2 ** 28 },
      (error, stdout, stderr) => resolve({ ok: !error, stdout, stderr: stderr || String(error ?? '') }),
    );
  });
}
