// Draws a diagram, and the legend of what it shows.

const PERSON_RADIUS = 13;
/** @type {Record<Standing, string>} */
const SIGNS = { owner: '★', allowed: '✓', holder: '✓', denied: '✗', other: '' };

/**
 * @param {Coordinates} coordinates
 * @param {Projection} projection
 * @param {boolean} areDots
 * @returns {string} SVG path data.
 */
function pathOf(coordinates, projection, areDots) {
  /** @type {(position: LonLat) => string} */
  const at = (position) => Object.values(projection.project(position)).map((it) => it.toFixed(1)).join(' ');
  if (isPosition(coordinates)) return `M${at(coordinates)}m-2 0h4`;
  if (!areDots && coordinates.every(isPosition)) return `M${coordinates.map(at).join('L')}`;
  return coordinates.map((part) => pathOf(part, projection, areDots)).join('');
}

/** @type {(page: Page) => LonLat[]} */
const landmarksOf = (page) =>
  page.places.flatMap(({ geometry }) => (geometry && isPosition(geometry.coordinates) ? [geometry.coordinates] : []));

/**
 * The shapes, the scopes' circles and a scale bar.
 * @param {Page} page
 * @param {Diagram} diagram
 * @param {Projection} projection
 * @param {Size} view
 * @returns {SVGElement[]}
 */
function drawMap(page, diagram, projection, view) {
  const shapes = diagram.cards.filter(isFigure).flatMap(({ geometry, isScoped, pinnedAs, title, caption, pin, people }) => {
    if (!geometry || !pin) return [];
    const isArea = geometry.type === 'Circle' || geometry.type.endsWith('Polygon');
    const classes = `shape ${isArea ? '' : 'line'} ${isScoped ? 'scoped' : ''} ${pinnedAs.length > 0 ? 'pinned' : ''}`;
    const shape = geometry.radius
      ? svg('circle', { class: classes, cx: pin.x, cy: pin.y, r: geometry.radius * projection.pixelsPerMetre })
      : svg('path', { class: classes, d: pathOf(geometry.coordinates, projection, geometry.type === 'MultiPoint') });
    const top = boundsOf(extentOf(geometry).map(projection.project));
    const label = `${shortened(title, 40)}${pinnedAs.length > 0 ? `, ${caption}` : ''}`;
    // Users are often near a pinned place, and their cards stand above them.
    const y = pinnedAs.length > 0 ? top.y + top.height / 2 + 15 : top.y - top.height / 2 - 7;
    const name = svg('text', { class: 'area-name halo', x: pin.x, y }, label);
    return [fill(shape, {}, [svg('title', {}, title)]), ...(people.length > 0 ? [] : [name])];
  });
  const circles = diagram.circles.flatMap(({ centre, metres, label, isAroundPin }) => {
    // What is within a distance of a point or a circle is a circle, and of no other shape.
    const radius = centre.geometry?.radius ?? 0;
    if (!centre.pin || (isFigure(centre) && !radius)) return [];
    const [{ x, y }, r] = [centre.pin, (radius + metres) * projection.pixelsPerMetre];
    const tone = isAroundPin ? 'pinned' : '';
    return [
      svg('circle', { class: `reach ${tone}`, cx: x, cy: y, r }),
      svg('text', { class: `reach-name halo ${tone}`, x, y: y + r + 15 }, label),
    ];
  });
  const dots = landmarksOf(page).map(projection.project).flatMap(({ x, y }) => {
    return x < 0 || y < 0 || x > view.width || y > view.height ? [] : [`M${x - 2} ${y}a2 2 0 1 0 0-.1z`];
  });
  const power = 10 ** Math.floor(Math.log10(120 / projection.pixelsPerMetre));
  const metres = power * ([5, 2].find((times) => times * power * projection.pixelsPerMetre <= 120) ?? 1);
  const length = metres * projection.pixelsPerMetre;
  const label = metres >= 1000 ? `${metres / 1000} km` : `${Number(metres.toPrecision(1))} m`;
  const lines = (/** @type {number} */ room) => Array.from({ length: Math.ceil(room / length) }, (_, index) => 14 + index * length);
  const grid = [...lines(view.width).map((x) => `M${x} 0V${view.height}`), ...lines(view.height).map((y) => `M0 ${y}H${view.width}`)];
  return [
    svg('path', { class: 'grid', d: grid.join('') }),
    ...circles,
    ...shapes,
    svg('path', { class: 'landmark', d: dots.join('') }),
    ...diagram.holders.map(({ ids, position }) => {
      const { x, y } = projection.project(position);
      return svg(
        'g',
        { class: 'user holder' },
        svg('title', {}, ids.map(visible).join(', ')),
        svg('circle', { cx: x, cy: y, r: 11 }),
        svg('text', { class: 'sign', x, y: y + 4.5 }, ids.length > 1 ? String(ids.length) : SIGNS.holder),
      );
    }),
    svg('path', { class: 'scale', d: `M14 ${view.height - 18}v5h${length}v-5` }),
    svg('text', { class: 'caption halo', x: 14 + length / 2, y: view.height - 18 }, label),
  ];
}

/**
 * @param {Card} card
 * @returns {SVGElement}
 */
function drawCard({ x, y, width, height, title, caption, key, isScoped, pinnedAs, people }) {
  const preposition = people.length > 0 && key !== 'nowhere' ? 'at ' : '';
  const bottom = y + height / 2 - 10;
  return svg(
    'g',
    { class: `card ${isScoped ? 'scoped' : ''} ${pinnedAs.length > 0 ? 'pinned' : ''} ${key === 'nowhere' ? 'nowhere' : ''}` },
    svg('title', {}, title),
    svg('rect', { x: x - width / 2, y: y - height / 2, width, height, rx: 10 }),
    svg('text', { x, y: caption ? bottom - 14 : bottom }, svg('tspan', { class: 'caption' }, preposition), shortened(title, 26)),
    svg('text', { class: 'caption', x, y: bottom }, caption),
  );
}

/**
 * A user is a disc, and a resource a square.
 * @param {Person} person
 * @returns {SVGElement}
 */
function drawPerson({ id, x, y, standing, caption, isOutside, isResource }) {
  const side = 2 * PERSON_RADIUS;
  return svg(
    'g',
    { class: `user ${standing}` },
    svg('title', {}, visible(id)),
    isResource
      ? svg('rect', { x: x - side / 2, y: y - side / 2, width: side, height: side, rx: 3 })
      : svg('circle', { cx: x, cy: y, r: PERSON_RADIUS }),
    svg('text', { class: 'sign', x, y: y + 4.5 }, SIGNS[standing]),
    svg('text', { class: 'name halo', x, y: y + 27 }, shortened(visible(id), 10)),
    svg('text', { class: `caption halo ${isOutside ? 'outside' : ''}`, x, y: y + 40 }, isOutside ? 'out of scope' : caption),
  );
}

/**
 * A line that bends through `control`, with an arrowhead if it has a direction.
 * @param {Edge<unknown>} edge
 * @param {[Point, Point, Point]} points Its start, `control` and its end.
 * @returns {SVGElement}
 */
function drawEdge(edge, [from, control, to]) {
  const angle = Math.atan2(control.y - to.y, control.x - to.x);
  const barb = (/** @type {number} */ side) =>
    `M${to.x} ${to.y}l${9 * Math.cos(angle + side)} ${9 * Math.sin(angle + side)}`;
  const d = `M${from.x} ${from.y}Q${control.x} ${control.y} ${to.x} ${to.y}${edge.isDirected ? barb(0.5) + barb(-0.5) : ''}`;
  return svg('path', { class: `link ${edge.tone}`, d }, svg('title', {}, edge.relation));
}

/**
 * @param {Point & Size} box
 * @param {Point} other
 * @returns {Point} Where a line from the box's centre to `other` leaves the box.
 */
function borderOf(box, other) {
  const [dx, dy] = [other.x - box.x, other.y - box.y];
  const share = Math.min(1, (box.width / 2 + 2) / Math.abs(dx), (box.height / 2 + 2) / Math.abs(dy));
  return { x: box.x + dx * share, y: box.y + dy * share };
}

/** @type {(edge: Edge<unknown>, points: [Point, Point, Point]) => SVGElement} */
const drawEdgeName = (edge, [from, control, to]) => svg(
  'text',
  { class: 'caption halo', x: (from.x + 2 * control.x + to.x) / 4, y: (from.y + 2 * control.y + to.y) / 4 - 5 },
  shortened(edge.relation, 24),
);

/**
 * @param {Edge<Person>} edge
 * @returns {[Point, Point, Point]}
 */
function arcOf({ from, to }) {
  const length = Math.hypot(to.x - from.x, to.y - from.y) || 1;
  const [left, right] = from.x <= to.x ? [from, to] : [to, from];
  const bend = Math.min(length * 0.3, 40 + length * 0.12) / length;
  const control = {
    x: (from.x + to.x) / 2 + (right.y - left.y) * bend,
    y: (from.y + to.y) / 2 - (right.x - left.x) * bend,
  };
  const size = { width: 2 * PERSON_RADIUS - 6, height: 2 * PERSON_RADIUS - 6 };
  return [borderOf({ ...from, ...size }, control), control, borderOf({ ...to, ...size }, control)];
}

/**
 * @param {Page} page
 * @param {Diagram} diagram
 * @returns {HTMLElement[]}
 */
function drawLegend(page, diagram) {
  const people = diagram.cards.flatMap((card) => card.people);
  const standings = new Set(people.filter((person) => !person.isResource).map((person) => person.standing));
  const resources = new Set(people.filter((person) => person.isResource).map((person) => person.standing));
  const tones = new Set([...diagram.social, ...diagram.spatial].map((edge) => edge.tone));
  const relations = [...new Set(diagram.social.map((edge) => edge.relation))].join(', ');
  const disc = (/** @type {string} */ name) => svg('circle', { class: `user ${name}`, cx: 18, cy: 8, r: 8 });
  const line = (/** @type {string} */ tone) => svg('path', { class: `link ${tone}`, d: 'M0 8h28' });
  const square = (/** @type {string} */ name) => svg('rect', { class: `user ${name}`, x: 10, y: 0, width: 16, height: 16, rx: 2 });
  const area = (/** @type {string} */ name) => svg('rect', { class: `card ${name}`, x: 2, y: 1, width: 25, height: 14, rx: 4 });
  /** @type {[boolean, SVGElement, string][]} */
  const entries = [
    [standings.has('owner'), disc('owner'), 'owner'],
    [resources.has('owner'), square('owner'), 'owner, a resource'],
    [resources.has('other') || resources.has('denied'), square('other'), 'resource'],
    [standings.has('allowed') || standings.has('holder') || diagram.holders.length > 0, disc('allowed'), 'may see the owner'],
    [standings.has('denied'), disc('denied'), 'may not see the owner'],
    [diagram.scopes.length > 0, area('scoped'), `in scope: ${shortened(diagram.scopes.join(', '), 60)}`],
    [diagram.cards.some((card) => card.pinnedAs.length > 0), area('pinned'), 'pinned by the owner'],
    [diagram.social.some((edge) => edge.tone === 'plain'), line('plain'), relations],
    [tones.has('route'), line('route'), 'the way into the scope'],
    [tones.has('witness'), line('witness'), 'links that grant access'],
    [tones.has('broken'), line('broken'), 'links that fall short'],
    [tones.has('against'), line('against'), 'links behind the denial'],
    [page.is_replay && diagram.isMap, svg('circle', { class: 'landmark', cx: 22, cy: 8, r: 2.5 }), 'other places'],
  ];
  return entries.filter(([isShown]) => isShown).map(([, sample, text]) => html('span', {}, svg('svg', {}, sample), text));
}

/**
 * @param {Page} page
 * @param {Frame} frame
 * @param {Story | undefined} story
 * @param {number} zoom
 */
function drawPicture(page, frame, story, zoom) {
  const diagram = diagramOf(page, frame, story);
  // The legend takes its room first.
  byId('legend').replaceChildren(...drawLegend(page, diagram));
  byId('zoom').hidden = !diagram.isMap;
  const view = byId('picture').getBoundingClientRect();
  const isSteady = page.is_replay && page.frames.every((it) => it.whole_map);
  const projection = diagram.isMap ? projectionOf(diagram, view, zoom, isSteady ? landmarksOf(page) : []) : null;
  const boxes = layOut(diagram, view, projection);

  const links = diagram.spatial.flatMap((edge) => {
    const [from, to] = [edge.from, edge.to].map((card) => (boxes.includes(card) ? card : { ...card, width: 8, height: 8 }));
    const [start, end] = [borderOf(from, to), borderOf(to, from)];
    /** @type {[Point, Point, Point]} */
    const points = [start, { x: (start.x + end.x) / 2, y: (start.y + end.y) / 2 }, end];
    const hasRoom = Math.hypot(end.x - start.x, end.y - start.y) > 40;
    return [drawEdge(edge, points), ...(hasRoom ? [drawEdgeName(edge, points)] : [])];
  });
  const pins = boxes.flatMap(({ pin, x, y }) => (pin ? [
    svg('path', { class: 'leader', d: `M${pin.x} ${pin.y}L${x} ${y}` }),
    svg('circle', { class: 'pin', cx: pin.x, cy: pin.y, r: 4.5 }),
  ] : []));
  const stressed = diagram.social.filter((edge) => edge.tone !== 'plain');
  const social = [...diagram.social.filter((edge) => edge.tone === 'plain'), ...stressed];
  byId('picture').replaceChildren(
    ...(projection ? drawMap(page, diagram, projection, view) : []),
    ...pins,
    ...links,
    ...boxes.map(drawCard),
    ...social.map((edge) => drawEdge(edge, arcOf(edge))),
    ...(stressed.length <= 6 ? stressed : []).map((edge) => drawEdgeName(edge, arcOf(edge))),
    ...boxes.flatMap((card) => card.people.map(drawPerson)),
  );
}

