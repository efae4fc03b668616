import { eastOfGreenwich, METRES_PER_DEGREE, type Place } from '../../nearest.js';
import { type Earth, lambert } from './lambert.js';
import { damaged, type Octets, Unreadable, unsupported } from './octets.js';

/** Columns and rows count from the first point stored, in the directions of the scan. */
export interface GribGrid {
  readonly columns: number;
  readonly rows: number;
  /** Whether its rows go round the earth. */
  readonly wraps: boolean;
  /** Between neighbours, in degrees of arc. */
  readonly spacing: number;
  readonly placeOf: (column: number, row: number) => Place;
  /** With fractions, and beyond the edges for a place outside. */
  readonly locate: (place: Place) => [column: number, row: number];
  /** The point's number in the order of storage. */
  readonly cellOf: (column: number, row: number) => number;
  /** How far clockwise of north a field's V points, in degrees. Absent where U is east and V north. */
  readonly windTurn?: (longitude: number) => number;
}

type Geometry = Omit<GribGrid, 'columns' | 'rows' | 'cellOf'>;

const REGULAR = 0;
const LAMBERT = 30;
const OTHER_GRIDS: Readonly<Record<number, string>> = {
  1: 'a rotated latitude-longitude',
  2: 'a stretched latitude-longitude',
  3: 'a stretched and rotated latitude-longitude',
  10: 'a Mercator',
  12: 'a transverse Mercator',
  20: 'a polar stereographic',
  31: 'an Albers',
  40: 'a Gaussian',
  41: 'a rotated Gaussian',
  50: 'a spectral',
  90: "a satellite's",
  100: 'an icosahedral',
  101: 'an unstructured',
  140: 'a Lambert azimuthal',
  150: 'a HEALPix',
  204: 'a curvilinear',
  32768: 'a rotated Arakawa',
  32769: 'a rotated Arakawa',
};

/** Twice a global grid of 0.05°. */
const MOST_CELLS = 52_000_000;
const MICRODEGREE = 1e-6;

// Flag tables 3.3, 3.4 and 3.5.
const HAS_STEP = { column: 0x20, row: 0x10 };
const WINDS_ALONG_GRID = 0x08;
const SCAN = { westward: 0x80, northward: 0x40, byColumns: 0x20, toAndFro: 0x10, staggered: 0x0f };
const BIPOLAR = 0x40;

const sphere = (radius: number): Earth => ({ major: radius, minor: radius });
/** Code table 3.2. */
const EARTHS: Readonly<Record<number, (section: Octets) => Earth>> = {
  0: () => sphere(6_367_470),
  1: (section) => sphere(section.scaled(16)),
  2: () => ({ major: 6_378_160, minor: 6_356_775 }),
  3: (section) => ({ major: 1000 * section.scaled(21), minor: 1000 * section.scaled(26) }),
  4: () => ({ major: 6_378_137, minor: 6_356_752.314 }),
  5: () => ({ major: 6_378_137, minor: 6_356_752.314 }),
  6: () => sphere(6_371_229),
  7: (section) => ({ major: section.scaled(21), minor: section.scaled(26) }),
  8: () => sphere(6_371_200),
  9: () => ({ major: 6_377_563.396, minor: 6_356_256.909 }),
};
const EARTH_RADIUS = { least: 6_300_000, most: 6_400_000 };

function earthOf(section: Octets): Earth {
  const shape = section.unsigned(15);
  if (!(shape in EARTHS)) throw unsupported(`shape ${shape} of the earth`);
  const { major, minor } = EARTHS[shape](section);
  if (!(EARTH_RADIUS.least <= minor && minor <= major && major <= EARTH_RADIUS.most))
    throw damaged(`it gives the earth a radius of ${major} by ${minor} m`);
  return { major, minor };
}

function regularGeometry(section: Octets, columns: number, rows: number, scan: number): Geometry {
  const hasOwnUnit = section.unsigned(39, 4) > 0 && !section.isMissing(39, 4) && !section.isMissing(43, 4);
  const unit = hasOwnUnit ? section.unsigned(39, 4) / section.unsigned(43, 4) : MICRODEGREE;
  const [firstLatitude, firstLongitude, lastLatitude, lastLongitude] = [47, 51, 56, 60].map(
    (octet) => section.signed(octet, 4) * unit,
  );
  if (![firstLatitude, lastLatitude].every((latitude) => Math.abs(latitude) <= 90 + MICRODEGREE))
    throw damaged('its grid goes beyond a pole');
  const east = scan & SCAN.westward ? -1 : 1;
  const north = scan & SCAN.northward ? 1 : -1;

  /** The stated step is rounded, so the corners give a better one. The two must agree. */
  const stepOf = (extent: number, count: number, octet: number, flag: number): number => {
    const isStated = section.unsigned(55) & flag && !section.isMissing(octet, 4);
    const stated = isStated ? section.unsigned(octet, 4) * unit : NaN;
    if (count === 1) return stated || 1;
    // A scan that goes to and fro may end on the side where it began.
    const step = extent === 0 && scan & SCAN.toAndFro ? stated : extent / (count - 1);
    const slack = Math.max(0.001, step / count / 2);
    if (!(step > 0) || Math.abs(step - stated) > slack)
      throw damaged("its grid's corners, steps and scanning mode disagree");
    return step;
  };
  const turn = (((east * (lastLongitude - firstLongitude)) % 360) + 360) % 360;
  // The last column of a global grid may repeat the first.
  const isClosed = turn < MICRODEGREE / 2 && !(scan & SCAN.toAndFro);
  const columnStep = stepOf(isClosed ? 360 : turn, columns, 64, HAS_STEP.column);
  const rowStep = stepOf(north * (lastLatitude - firstLatitude), rows, 68, HAS_STEP.row);
  const middle = ((columns - 1) * columnStep) / 2;
  return {
    wraps: Math.abs(columns * columnStep - 360) < columnStep / 2,
    spacing: Math.max(columnStep, rowStep),
    placeOf: (column, row) => ({
      latitude: firstLatitude + north * row * rowStep,
      longitude: firstLongitude + east * column * columnStep,
    }),
    locate: ({ latitude, longitude }) => [
      (middle + eastOfGreenwich(east * (longitude - firstLongitude) - middle)) / columnStep,
      (north * (latitude - firstLatitude)) / rowStep,
    ],
  };
}

function lambertGeometry(section: Octets, scan: number): Geometry {
  if (section.unsigned(64) & BIPOLAR) throw unsupported('a bipolar Lambert grid');
  const [latitude, longitude, meridian, first, second] = [39, 43, 52, 66, 70].map(
    (octet) => section.signed(octet, 4) * MICRODEGREE,
  );
  const projection = lambert(earthOf(section), meridian, first, second);
  const [x, y] = projection.toPlane({ latitude, longitude });
  // In millimetres. As in ecCodes, they are lengths at the standard parallels.
  const across = (section.unsigned(56, 4) / 1000) * (scan & SCAN.westward ? -1 : 1);
  const up = (section.unsigned(60, 4) / 1000) * (scan & SCAN.northward ? 1 : -1);
  if (![x / across, y / up].every(Number.isFinite) || [latitude, first, second].some((each) => Math.abs(each) >= 90))
    throw damaged('its Lambert projection is impossible');
  return {
    wraps: false,
    spacing: Math.max(Math.abs(across), Math.abs(up)) / METRES_PER_DEGREE,
    placeOf: (column, row) => projection.toPlace(x + column * across, y + row * up),
    locate(place) {
      const [placeX, placeY] = projection.toPlane(place);
      return [(placeX - x) / across, (placeY - y) / up];
    },
    windTurn: section.unsigned(47) & WINDS_ALONG_GRID ? projection.turnAt : undefined,
  };
}

export function readGribGrid(section: Octets): GribGrid {
  if (section.unsigned(6) !== 0) throw unsupported("one of its centre's predefined grids");
  const template = section.unsigned(13, 2);
  if (template !== REGULAR && template !== LAMBERT)
    throw unsupported(`${OTHER_GRIDS[template] ?? 'an unknown'} grid (template 3.${template})`);
  if (section.unsigned(11) !== 0) throw unsupported('a reduced grid, with rows of several lengths');
  const scan = section.unsigned(template === REGULAR ? 72 : 65);
  if (scan & SCAN.staggered) throw unsupported(`a staggered grid (scanning mode ${scan})`);
  const cells = section.unsigned(7, 4);
  const columns = section.unsigned(31, 4);
  const rows = section.unsigned(35, 4);
  if (cells === 0 || columns * rows !== cells) throw damaged(`its grid of ${columns} × ${rows} has ${cells} points`);
  if (cells > MOST_CELLS) throw new Unreadable(`has ${cells} grid points, over the limit of ${MOST_CELLS}`);

  const inLine = (line: number, along: number, length: number): number =>
    line * length + (scan & SCAN.toAndFro && line % 2 === 1 ? length - 1 - along : along);
  return {
    ...(template === REGULAR ? regularGeometry(section, columns, rows, scan) : lambertGeometry(section, scan)),
    columns,
    rows,
    cellOf: (column, row) => (scan & SCAN.byColumns ? inLine(column, row, rows) : inLine(row, column, columns)),
  };
}
