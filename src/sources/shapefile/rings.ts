import { at } from '../../support/lists.js';
import type { Point } from './geometry.js';

type Ring = Point[];

/**
 * A shapefile lists a shape's rings in any order: shells run clockwise, and holes the other way. A hole belongs to the
 * smallest shell around it. One that lies in none was written the wrong way round, and is a shell.
 */
export function polygonsOf(rings: readonly Ring[]): Ring[][] {
  const measured = rings
    .filter(({ length }) => length > 0)
    .map((ring) => ({ ring, area: clockwiseArea(ring), box: boxOf(ring), holes: [] as Ring[] }));
  const shells = measured.filter(({ area }) => area >= 0).sort((one, other) => one.area - other.area);
  const outers = measured.filter(({ ring, area, box }) => {
    const around =
      area < 0 && shells.find((shell) => shell.area >= -area && covers(shell.box, box) && surrounds(shell.ring, ring));
    if (around) around.holes.push(ring);
    return !around;
  });
  return outers.map(({ ring, holes }) => [ring, ...holes]);
}

/** Twice over. Measured from the first point, so that large coordinates do not swamp it. */
function clockwiseArea(ring: Ring): number {
  const [x0, y0] = at(ring, 0);
  return ring.reduce((area, [x, y], index) => {
    const [nextX, nextY] = at(ring, (index + 1) % ring.length);
    return area + (nextX - x0) * (y - y0) - (x - x0) * (nextY - y0);
  }, 0);
}

/** West, south, and east and north negated, so that all four are least values. */
function boxOf(ring: Ring): number[] {
  const least = (of: (point: Point) => number): number =>
    ring.reduce((most, point) => Math.min(most, of(point)), Number.POSITIVE_INFINITY);
  return [least(([x]) => x), least(([, y]) => y), least(([x]) => -x), least(([, y]) => -y)];
}

function covers(outer: readonly number[], inner: readonly number[]): boolean {
  return outer.every((side, index) => side <= at(inner, index));
}

/** A hole may touch its shell, so the first of its points that is not on the shell decides. */
function surrounds(shell: Ring, hole: Ring): boolean {
  for (const point of hole) {
    const isInside = holds(shell, point);
    if (isInside !== undefined) return isInside;
  }
  return true;
}

/** Undefined for a point on the ring. */
function holds(ring: Ring, [x, y]: Point): boolean | undefined {
  let isInside = false;
  for (const [index, [x1, y1]] of ring.entries()) {
    const [x2, y2] = at(ring, (index + 1) % ring.length);
    const side = (x2 - x1) * (y - y1) - (y2 - y1) * (x - x1);
    if (side === 0 && (x - x1) * (x - x2) <= 0 && (y - y1) * (y - y2) <= 0) return undefined;
    if (y1 > y !== y2 > y && side > 0 === y2 > y1) isInside = !isInside;
  }
  return isInside;
}
