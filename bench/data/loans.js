/**
 * A seeded query for any number of HMDA records, from a sample in the codes layout. Year, lender, place, amounts and
 * the rest each come from another sampled record, so that their combinations are at least as many as in real data.
 */
export function loansQuery(sample, rows) {
  const pick = (salt) => `hash(hash(range, ${salt})) % (SELECT count(*) FROM sample)`;
  return `WITH sample AS MATERIALIZED (SELECT row_number() OVER () - 1 AS n, * FROM read_csv('${sample}', all_varchar = true))
    SELECT rest.* EXCLUDE (n) REPLACE (
      lender.as_of_year AS as_of_year, lender.respondent_id AS respondent_id, lender.agency_code AS agency_code,
      place.state_code AS state_code, place.county_code AS county_code,
      loan.loan_amount_000s AS loan_amount_000s)
    FROM range(${rows}) JOIN sample rest ON rest.n = ${pick(1)} JOIN sample lender ON lender.n = ${pick(2)}
      JOIN sample place ON place.n = ${pick(3)} JOIN sample loan ON loan.n = ${pick(4)}`;
}
