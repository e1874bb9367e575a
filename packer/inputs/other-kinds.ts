// Kinds of data that must be converted before they can be packed, and how.

const OTHER_KINDS: [RegExp, string][] = [
  [
    /\.(xls[xmb]?|ods|numbers)$/i,
    'this is a spreadsheet; save its sheet as "CSV UTF-8", and pack that with --key',
  ],
  [
    /\.parquet$/i,
    `this is Parquet; convert it with duckdb -c "COPY (FROM 'in.parquet') TO 'out.jsonl' (FORMAT json)", and pack that with --key`,
  ],
  [
    /\.(sqlite3?|db)$/i,
    "this is a database; export a table with sqlite3 -json in.db 'SELECT * FROM name' > out.json, and pack that with --key",
  ],
  [/\.(zip|tar|tgz|tar\.\w+|7z|rar|bz2|xz)$/i, 'this holds other files; unpack it, and pack those'],
];

export function conversionAdvice(path: string): string | undefined {
  return OTHER_KINDS.find(([ending]) => ending.test(path))?.[1];
}
