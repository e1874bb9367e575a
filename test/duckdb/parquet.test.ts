// The Parquet recipe, which needs `duckdb` on the PATH.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { run } from '../support/cli.ts';
import { followRecipe } from '../support/docs.ts';
import { contentsOf, folderOf } from '../support/files.ts';

test('integers, decimals, nulls and nested values arrive exact', async () => {
  const cwd = folderOf();
  const rows = `SELECT 'p' || i AS sku, 9007199254740993 + i AS id, 12345678901234567.89::DECIMAL(20, 2) AS price,
    NULL::TEXT AS note, {'tags': ['é', 'b']} AS more FROM range(5000) AS t(i)`;
  await run('duckdb', ['-c', `COPY (${rows}) TO 'a.parquet'`], { cwd });
  const recipe = await followRecipe('Parquet', { 'products.parquet': readFileSync(join(cwd, 'a.parquet')) });
  expect(recipe.stdout).toContain(
    '{"sku":"p7","id":9007199254741000,"price":12345678901234567.89,"note":null,"more":{"tags":["é","b"]}}\n',
  );
  expect(await contentsOf(join(recipe.cwd, 'products.pds'))).toHaveLength(5000);
});
