// Gives each card and person a position: on a map, or else in a graph.

const SEAT = { width: 78, height: 66 };
const SEATS_PER_ROW = 5;
/** Room above the users of a card for the lines between them. */
const HEADROOM = 24;
/** The length that a link between two cards needs to be legible. */
const LEAST_LINK = 190;
const ZOOM_BUTTONS = { width: 72, height: 136 };
const METRES_PER_DEGREE = 111195;
/** A map shows at least this much, so that a lone point has surroundings. */
const LEAST_METRES = 400;
const LEAST_METRES_INDOORS = 20;

/** @type {(coordinates: Coordinates) => coordinates is LonLat} */
const isPosition = (coordinates) => typeof coordinates[0] === 'number';

/** @type {(coordinates: Coordinates) => LonLat[]} */
const positionsOf = (coordinates) => (isPosition(coordinates) ? [coordinates] : coordinates.flatMap(positionsOf));

/**
 * @param {Shape} shape
 * @returns {LonLat[]} Positions whose box is that of the shape.
 */
function extentOf({ coordinates, radius }) {
  if (!radius || !isPosition(coordinates)) return positionsOf(coordinates);
  const [[lon, lat], north] = [coordinates, radius / METRES_PER_DEGREE];
  const east = Math.min(north / Math.max(Math.cos((lat * Math.PI) / 180), 0.01), 90);
  return [[lon - east, lat], [lon + east, lat], [lon, lat - north], [lon, lat + north]];
}

/** @type {(card: Card) => boolean} */
const isFigure = (card) => card.geometry !== null && card.geometry.type !== 'Point';

/**
 * @param {Point[]} points
 * @returns {Point & Size} The centre and size of the box around them.
 */
function boundsOf(points) {
  let [left, right, top, bottom] = [Infinity, -Infinity, Infinity, -Infinity];
  for (const { x, y } of points) {
    [left, right, top, bottom] = [Math.min(left, x), Math.max(right, x), Math.min(top, y), Math.max(bottom, y)];
  }
  return { x: (left + right) / 2, y: (top + bottom) / 2, width: right - left, height: bottom - top };
}

/** @param {Card} card */
function measure(card) {
  const rows = Math.ceil(card.people.length / SEATS_PER_ROW);
  const text = 8 * Math.max([...shortened(card.title, 26)].length + Math.min(rows, 1), 0.8 * card.caption.length);
  card.width = Math.max(Math.min(card.people.length, SEATS_PER_ROW) * SEAT.width, text) + 20;
  card.height = rows * SEAT.height + (card.people.length > 1 ? HEADROOM : rows * 4) + (card.caption ? 44 : 30);
}

/** @param {Card} card */
function seatPeople(card) {
  const columns = Math.min(card.people.length, SEATS_PER_ROW);
  const top = card.y - card.height / 2 + (card.people.length > 1 ? HEADROOM : 4) + 20;
  card.people.forEach((person, index) => {
    person.x = card.x + ((index % columns) - (columns - 1) / 2) * SEAT.width;
    person.y = top + Math.floor(index / columns) * SEAT.height;
  });
}

/**
 * Fits the places concerned, and the scopes around them, into the view.
 * @param {Diagram} diagram
 * @param {Size} view
 * @param {number} zoom
 * @param {LonLat[]} fixtures More to take in, so that the map keeps still as people move.
 * @returns {Projection}
 */
function projectionOf(diagram, view, zoom, fixtures) {
  const drawn = diagram.cards.filter((card) => card.geometry);
  const wanted = drawn.filter((card) => card.isConcerned);
  const framed = wanted.length > 0 ? wanted : drawn;
  const positionsAt = (/** @type {Card} */ card) => (card.geometry ? extentOf(card.geometry) : []);
  const [lon0, lat0] = positionsOf(framed[0]?.geometry?.coordinates ?? [0, 0])[0] ?? [0, 0];
  /** @type {(position: LonLat) => Point} */
  const toMetres = ([lon, lat]) => ({
    x: (((lon - lon0 + 540) % 360) - 180) * Math.max(Math.cos((lat0 * Math.PI) / 180), 0.01) * METRES_PER_DEGREE,
    y: (lat0 - lat) * METRES_PER_DEGREE,
  });
  const rims = diagram.circles.flatMap(({ centre, metres }) => positionsAt(centre).map(toMetres)
    .flatMap(({ x, y }) => [{ x: x - metres, y: y - metres }, { x: x + metres, y: y + metres }]));
  const bounds = boundsOf([...[...framed.flatMap(positionsAt), ...fixtures].map(toMetres), ...rims]);
  const least = bounds.width + bounds.height > 0 ? LEAST_METRES_INDOORS : LEAST_METRES;
  const pixelsPerMetre = zoom * Math.min(
    (view.width * 0.66) / Math.max(bounds.width, least),
    (view.height * (rims.length > 0 || framed.some(isFigure) ? 0.84 : 0.5)) / Math.max(bounds.height, least),
  );
  const home = framed.find((card) => card.people.some((person) => person.standing === 'owner'));
  const focus = home && zoom > 1 ? boundsOf(positionsAt(home).map(toMetres)) : bounds;
  const [x, y] = [focus.x + (bounds.x - focus.x) / zoom, focus.y + (bounds.y - focus.y) / zoom];
  // Cards stand above their pins.
  const middle = view.height / 2 + (rims.length > 0 || framed.some(isFigure) ? 0 : 50);
  return {
    pixelsPerMetre,
    project: (position) => ({
      x: view.width / 2 + (toMetres(position).x - x) * pixelsPerMetre,
      y: middle + (toMetres(position).y - y) * pixelsPerMetre,
    }),
  };
}

/** @type {(a: Point & Size, b: Point & Size) => number} */
const overlap = (a, b) =>
  Math.max(0, (a.width + b.width) / 2 + 10 - Math.abs(a.x - b.x))
  * Math.max(0, (a.height + b.height) / 2 + 10 - Math.abs(a.y - b.y));

/**
 * Puts each card at the free spot that is nearest to where it stands, covering no pin if it can.
 * @param {Card[]} cards
 * @param {Point[]} dots Further points to keep clear.
 * @param {Size} view
 */
function settle(cards, dots, view) {
  /** @type {(Point & Size)[]} */
  const taken = [...cards.flatMap(({ pin }) => pin ?? []), ...dots].map((at) => ({ ...at, width: 12, height: 12 }));
  taken.push({ ...ZOOM_BUTTONS, x: view.width, y: 0 });
  for (const card of [...cards].sort((a, b) => b.people.length - a.people.length)) {
    /** @type {(value: number, size: number, room: number) => number} */
    const clamp = (value, size, room) => Math.max(size / 2 + 8, Math.min(room - size / 2 - 8, value));
    let best = { x: card.x, y: card.y, cost: Infinity };
    for (let distance = 0; distance < view.width && distance < best.cost; distance += 14) {
      for (let turn = 0; turn < 16; turn += 1) {
        const x = clamp(card.x + distance * Math.sin((turn * Math.PI) / 8), card.width, view.width);
        const y = clamp(card.y - distance * Math.cos((turn * Math.PI) / 8), card.height, view.height);
        const covered = taken.reduce((sum, other) => sum + overlap({ ...card, x, y }, other), 0);
        if (distance + 5 * covered < best.cost) best = { x, y, cost: distance + 5 * covered };
      }
    }
    [card.x, card.y] = [best.x, best.y];
    taken.push(card);
    seatPeople(card);
  }
}

/**
 * Bends a chain that is too long for the view into a horseshoe.
 * @param {Point[]} points One link apart.
 * @param {Size} view
 * @returns {Point[]}
 */
function bent(points, view) {
  const bounds = boundsOf(points);
  if (bounds.width * LEAST_LINK < view.width || bounds.height > bounds.width / 4) return points;
  const radius = bounds.width / (1.5 * Math.PI);
  return points.map(({ x, y }) => {
    const [angle, distance] = [(x - bounds.x) / radius, radius + y - bounds.y];
    return { x: distance * Math.sin(angle), y: distance * Math.cos(angle) };
  });
}

/**
 * Spaces cards by the number of links between them (stress majorization), along the view's width.
 * @param {Card[]} cards
 * @param {Edge<Card>[]} edges
 * @param {Size} view
 */
function layOutGraph(cards, edges, view) {
  const hops = cards.map((a) => cards.map((b) => (a === b ? 0 : Infinity)));
  for (const { from, to } of edges) {
    const [a, b] = [cards.indexOf(from), cards.indexOf(to)];
    hops[a][b] = hops[b][a] = 1;
  }
  hops.forEach((via, k) => hops.forEach((row) => row.forEach((_, j) => { row[j] = Math.min(row[j], row[k] + via[j]); })));
  const apart = Math.max(1, 0.7 * Math.max(...hops.flat().filter(Number.isFinite)));
  const points = cards.map((_, index) => ({ x: Math.cos(2.4 * index) * (index + 1), y: Math.sin(2.4 * index) * (index + 1) }));
  for (let round = 0; round < 200 && cards.length > 1; round += 1) {
    points.forEach((point, i) => {
      const sum = { x: 0, y: 0, weight: 0 };
      points.forEach((other, j) => {
        if (i === j) return;
        const ideal = Number.isFinite(hops[i][j]) ? hops[i][j] : apart;
        const stretch = ideal / (Math.hypot(point.x - other.x, point.y - other.y) || 1);
        sum.x += (other.x + (point.x - other.x) * stretch) / ideal ** 2;
        sum.y += (other.y + (point.y - other.y) * stretch) / ideal ** 2;
        sum.weight += 1 / ideal ** 2;
      });
      [point.x, point.y] = [sum.x / sum.weight, sum.y / sum.weight];
    });
  }
  const turns = Array.from({ length: 36 }, (_, step) => {
    const [cos, sin] = [Math.cos((step * Math.PI) / 36), Math.sin((step * Math.PI) / 36)];
    return points.map(({ x, y }) => ({ x: y * sin - x * cos, y: x * sin + y * cos }));
  });
  const flattest = turns.reduce((best, next) => (boundsOf(next).height < boundsOf(best).height ? next : best));
  const spread = bent(flattest, view);
  const bounds = boundsOf(spread);
  const across = Math.min(340, (view.width - 170) / (bounds.width || 1));
  const down = Math.min(220, (view.height - 160) / (bounds.height || 1));
  spread.forEach((point, index) => {
    cards[index].x = view.width / 2 + (point.x - bounds.x) * across;
    cards[index].y = view.height / 2 + (point.y - bounds.y) * down;
  });
}

/**
 * @param {Diagram} diagram
 * @param {Size} view
 * @param {Projection | null} projection
 * @returns {Card[]} Those that are drawn as boxes. On a map, the others are only their shapes.
 */
function layOut(diagram, view, projection) {
  for (const card of diagram.cards) {
    measure(card);
    const figure = projection && card.geometry && positionsOf(card.geometry.coordinates).map(projection.project);
    card.pin = figure ? boundsOf(figure) : null;
    // What is not on the map waits in its corner.
    [card.x, card.y] = card.pin ? [card.pin.x, card.pin.y] : [view.width - card.width / 2, view.height - card.height / 2];
  }
  if (!projection) layOutGraph(diagram.cards.filter((card) => card.key !== 'nowhere'), diagram.spatial, view);
  const isInView = (/** @type {Card} */ { x, y }) => x >= 0 && y >= 0 && x <= view.width && y <= view.height;
  const boxes = diagram.cards.filter((card) =>
    !projection || card.people.length > 0 || (!isFigure(card) && (card.isConcerned || isInView(card))));
  settle(boxes, projection ? diagram.holders.map(({ position }) => projection.project(position)) : [], view);
  return boxes;
}

