/** A seeded query for rows of 8 columns, about 130 bytes as CSV. Two are quoted, and all but two are mostly distinct. */
export function salesQuery(rows) {
  let salt = 0;
  const random = (below) => `(hash(hash(i, ${salt++})) % ${below})::BIGINT`;
  const word = (kinds, length) =>
    `[left(translate(md5(n::TEXT), '0123456789', 'ghiklmnors'), ${length}) FOR n IN range(${kinds})][1 + ${random(kinds)}]`;
  return `SELECT i AS id,
      TIMESTAMP '2015-01-01' + to_seconds(${random(315_000_000)}) AS sold_at,
      ${word(20_000, 8)} || ', ' || ${word(2000, 6)} AS customer,
      ${word(5000, 5)} || ${random(1_000_000)} || '@' || ${word(50, 6)} || '.example' AS email,
      ${random(3000)} AS store,
      1 + ${random(20)} AS quantity,
      printf('%.2f', ${random(100_000_000)} / 100) AS amount,
      if(${random(10)} = 0, NULL, 'Sold "' || ${word(1000, 7)} || '", ref ' || left(md5(i::TEXT), 20)) AS note
    FROM range(${rows}) numbers(i)`;
}
