/** A seeded query for rows shaped like GDELT 2.0's: 61 fields, about 400 bytes, with its gaps and its leading zeros. */
export function eventsQuery(rows) {
  let salt = 0;
  const random = (below) => `(hash(hash(i, ${salt++})) % ${below})::BIGINT`;
  const sometimes = (percent, value) => `if(${random(100)} < ${percent}, ${value}, NULL)`;
  const word = (kinds, length) =>
    `[upper(left(translate(md5(n::TEXT), '0123456789', 'ghiklmnors'), ${length})) FOR n IN range(${kinds})][1 + ${random(kinds)}]`;
  const actor = () => [
    sometimes(85, word(2000, 6)),
    sometimes(85, word(5000, 12)),
    sometimes(55, word(200, 3)),
    ...[2, 1, 2, 1, 40, 3, 1].map((percent) => sometimes(percent, word(30, 3))),
  ];
  const place = () => [
    random(5),
    sometimes(85, `${word(20_000, 10)} || ', ' || ${word(1000, 9)} || ', ' || ${word(200, 8)}`),
    sometimes(85, word(200, 2)),
    sometimes(85, `${word(200, 2)} || lpad(${random(40)}::TEXT, 2, '0')`),
    sometimes(45, `if(${random(5)} = 0, ${word(50, 2)}, '') || ${random(9000)}`),
    sometimes(85, `(${random(20_000)} * 83 - 800000) / 10000`),
    sometimes(85, `(${random(20_000)} * 173 - 1700000) / 10000`),
    sometimes(85, `if(${random(4)} = 0, ${word(200, 2)}, (${random(20_000)} * 97 - 900000)::TEXT)`),
  ];
  const fields = [
    ...[
      '400000000 + i',
      `year * 10000 + 101 + ${random(28)}`,
      'year * 100 + 1',
      'year',
      `year + ${random(365)} * 27 / 10000`,
    ],
    ...[
      ...actor(),
      ...actor(),
      random(2),
      'code',
      'code',
      'left(code, 2)',
      `1 + ${random(4)}`,
      `(${random(200)} - 100) / 10`,
    ],
    ...[
      `1 + ${random(20)}`,
      `1 + ${random(3)}`,
      `1 + ${random(20)}`,
      `printf('%.14f', (${random(3000)} - 1500) / 157)`,
    ],
    ...[...place(), ...place(), ...place(), `year * 10000000000 + 101000000 + ${random(24)} * 10000`],
    `'https://news.example/' || md5((i // 4)::TEXT) || '/' || md5((i // 4 + 1)::TEXT)`,
  ];
  return `SELECT ${fields.map((field, index) => `${field} AS f${index}`)}
    FROM (SELECT range AS i, 2015 + ${random(10)} AS year, lpad((10 + ${random(190)})::TEXT, 3, '0') AS code FROM range(${rows}))`;
}
