/**
 * Statements for a seeded view `loans` of any number of HMDA records, from a sample in the codes layout. Year, lender, place, amounts and
 * the rest each come from another sampled record, so that their combinations are at least as many as in real data.
 */
export function loansView(sample, rows) {
  const picks = [1, 2, 3, 4].map(
    (salt) => `CAST(hash(hash(range, ${salt})) % getvariable('size') AS BIGINT) AS pick${salt}`,
  );
  return `CREATE TABLE sample AS SELECT row_number() OVER () - 1 AS n, * FROM read_csv('${sample}', all_varchar = true);
    SET VARIABLE size = (SELECT count(*) FROM sample); SET disabled_optimizers = 'join_order,build_side_probe_side';
    CREATE VIEW loans AS SELECT rest.* EXCLUDE (n) REPLACE (
      lender.as_of_year AS as_of_year, lender.respondent_id AS respondent_id, lender.agency_code AS agency_code,
      place.state_code AS state_code, place.county_code AS county_code, loan.loan_amount_000s AS loan_amount_000s)
    FROM (SELECT ${picks} FROM range(${rows})) JOIN sample rest ON rest.n = pick1 JOIN sample lender ON lender.n = pick2
      JOIN sample place ON place.n = pick3 JOIN sample loan ON loan.n = pick4`;
}
