/** A seeded query for nested records of about 500 bytes as JSON: a customer, an address, tags, and one to five items. */
export function ordersQuery(rows) {
  let salt = 0;
  const random = (below, ...more) => `(hash(hash(i, ${[salt++, ...more]})) % ${below})::BIGINT`;
  const word = (kinds, ...more) =>
    `[left(md5(n::TEXT), 10) || 'x' FOR n IN range(${kinds})][1 + ${random(kinds, ...more)}]`;
  return `SELECT i AS id, 2015 + ${random(10)} AS year,
      strftime(TIMESTAMP '2015-01-01' + to_seconds(${random(300_000_000)}), '%Y-%m-%dT%H:%M:%S') AS placed,
      ['new', 'paid', 'sent', 'returned'][1 + ${random(4)}] AS status, ${random(2)} = 0 AS gift,
      {
        id: ${random(500_000)}, name: 'Customer ' || ${random(500_000)},
        address: {street: ${random(900)} || ' ' || ${word(5000)}, city: ${word(300)}, zip: 'Z' || ${random(99_999)},
          point: {lat: ${random(900_000)} / 10000, lon: ${random(1_800_000)} / 10000}}
      } AS customer,
      ['tag' || ${random(40, 'k')} FOR k IN range(${random(4)})] AS tags,
      [{sku: 'SKU-' || ${random(20_000, 'k')}, quantity: 1 + ${random(9, 'k')}, price: ${random(50_000, 'k')} / 100}
        FOR k IN range(1 + ${random(5)})] AS items,
      if(${random(5)} = 0, 'note ' || md5(i::TEXT), NULL) AS note
    FROM range(${rows}) numbers(i)`;
}

/** The lines of one XML document: the same orders, as elements and attributes, about 470 bytes each. */
export function ordersAsXml(rows) {
  const element = (name, value = name) => `'<${name}>' || ${value} || '</${name}>'`;
  const address = ['street', 'city', 'zip'].map((name) => element(name, `customer.address.${name}`)).join(' || ');
  const item = `'<item sku="' || item.sku || '">' || ${element('quantity', 'item.quantity')} || ${element('price', 'item.price')} || '</item>'`;
  const parts = [
    `'<order id="' || id || '">'`,
    ...['placed', 'status', 'gift'].map((name) => element(name)),
    element('customer', `${element('name', 'customer.name')} || ${element('address', address)}`),
    `array_to_string([${item} FOR item IN items], '')`,
    element('note', `replace(note, ' ', ' &amp; ')`),
    `'</order>'`,
  ];
  return `SELECT '<orders>' UNION ALL SELECT concat(${parts}) FROM (${ordersQuery(rows)}) UNION ALL SELECT '</orders>'`;
}
