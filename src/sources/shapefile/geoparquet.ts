/** The only systems whose .prj is put into PROJJSON: degrees from Greenwich, on one ellipsoid. */
const GEOGRAPHIC =
  /^GEOGCS\["([^"]*)",\s*DATUM\["([^"]*)",\s*SPHEROID\["([^"]*)",\s*([\d.]+),\s*([1-9][\d.]*).*PRIMEM\["Greenwich".*UNIT\["Degree"/is;

const KNOWN: [datum: RegExp, code: number, name: string, datumName: string][] = [
  [/^(D_)?WGS_1984$/i, 4326, 'WGS 84', 'World Geodetic System 1984'],
  [/^(D_)?North_American_(Datum_)?1983$/i, 4269, 'NAD83', 'North American Datum 1983'],
];

/** Null, which GeoParquet takes for unknown, where the system is not a plain geographic one. */
export function projJson(prj: string | undefined): object | null {
  const [, name, datum = '', ellipsoid, radius, flattening] = GEOGRAPHIC.exec(prj ?? '') ?? [];
  if (!name) return null;
  const [, code, knownName = name, datumName = datum] = KNOWN.find(([pattern]) => pattern.test(datum)) ?? [];
  const axis = [
    { name: 'Geodetic latitude', abbreviation: 'Lat', direction: 'north', unit: 'degree' },
    { name: 'Geodetic longitude', abbreviation: 'Lon', direction: 'east', unit: 'degree' },
  ];
  return {
    type: 'GeographicCRS',
    name: knownName,
    datum: {
      type: 'GeodeticReferenceFrame',
      name: datumName,
      ellipsoid: { name: ellipsoid, semi_major_axis: Number(radius), inverse_flattening: Number(flattening) },
    },
    coordinate_system: { subtype: 'ellipsoidal', axis },
    id: code && { authority: 'EPSG', code },
  };
}

/** The footer's `geo` entry. An empty list of types says that they are not known. */
export function geoMetadata(column: string, crs: object | null): string {
  return JSON.stringify({
    version: '1.1.0',
    primary_column: column,
    columns: { [column]: { encoding: 'WKB', geometry_types: [], crs } },
  });
}
