// Chooses what to draw for one frame and one of its stories.

/** @type {(at: Whereabouts) => string} */
const keyOf = (at) => (at === null ? 'nowhere' : 'place' in at ? `place ${at.place}` : `point ${at.lat} ${at.lon}`);

/** @type {(reasons: Reason[]) => Reason[]} */
const flattened = (reasons) => reasons.flatMap((reason) => [reason, ...flattened(reason.because)]);

/**
 * The name of a scope's circle. One that does not state its distance, such as a setting, is given it.
 * @type {(relation: string, metres: number) => string}
 */
const reachOf = (relation, metres) =>
  (/^within\s*\(\s*\d/.test(relation) ? shortened(relation, 40) : `${shortened(relation, 30)}: ${distanceOf(metres)}`);

/**
 * @param {Whereabouts} at
 * @param {Place} [place]
 * @returns {Card}
 */
function newCard(at, place) {
  const point = at && 'lat' in at ? at : null;
  return {
    key: keyOf(at),
    title: at === null ? 'no location' : 'place' in at ? visible(at.place) : `${at.lat}, ${at.lon}`,
    caption: place?.kind ?? '',
    geometry: point ? { type: 'Point', coordinates: [point.lon, point.lat] } : (place?.geometry ?? null),
    isConcerned: false,
    isScoped: false,
    pinnedAs: [],
    people: [],
    pin: null,
    x: 0,
    y: 0,
    width: 0,
    height: 0,
  };
}

/**
 * The stored links whose ends are drawn, with the steps of a story's routes picked out or added.
 * @template T
 * @param {StoredLink[]} links
 * @param {(id: string) => T | undefined} find
 * @param {Edge<T | undefined>[]} steps
 * @returns {Edge<T>[]}
 */
function edgesOf(links, find, steps) {
  /** @type {Edge<T>[]} */
  const edges = [];
  for (const { relation, symmetric, ...ends } of links) {
    const [from, to] = [find(ends.from), find(ends.to)];
    if (from && to) edges.push({ from, to, relation, isDirected: !symmetric, tone: 'plain' });
  }
  for (const { from, to, ...step } of steps) {
    const stored = edges.find((edge) => edge.relation === step.relation
      && ((edge.from === from && edge.to === to) || (!edge.isDirected && edge.from === to && edge.to === from)));
    if (stored) stored.tone = step.tone;
    else if (from && to) edges.push({ ...step, from, to });
  }
  return edges.filter((edge) => edge.from !== edge.to);
}

/**
 * @template S, T
 * @param {Route<S> | null | undefined} route
 * @param {(end: S) => T} find
 * @param {Edge<T>['tone']} tone
 * @returns {Edge<T>[]}
 */
function stepsOf(route, find, tone) {
  return (route?.steps ?? []).map(({ from, to, relation, backward }) => ({
    from: find(backward ? to : from),
    to: find(backward ? from : to),
    relation,
    isDirected: true,
    tone,
  }));
}

/**
 * @param {string} id
 * @param {string | null} owner
 * @param {Frame} frame
 * @param {Story | undefined} story
 * @returns {[Standing, string]} How the user is drawn, and the caption under their name.
 */
function standingOf(id, owner, frame, story) {
  if (id === owner) return ['owner', 'owner'];
  if (id === story?.requester) return [story.allowed ? 'allowed' : 'denied', 'requester'];
  const holds = frame.moment?.standing.listed.some((pair) => pair.owner === owner && pair.requester === id);
  return [holds ? 'holder' : 'other', ''];
}

/**
 * @param {Page} page
 * @param {Frame} frame
 * @param {Story | undefined} story
 * @returns {Diagram}
 */
function diagramOf(page, frame, story) {
  const places = frame.places.map((index) => page.places[index]);
  const cards = new Map(places.map((place) => [keyOf({ place: place.id }), newCard({ place: place.id }, place)]));
  /** @type {(at: Whereabouts) => Card} */
  const concern = (at) => {
    const card = cards.get(keyOf(at)) ?? newCard(at);
    cards.set(card.key, card);
    card.isConcerned = true;
    return card;
  };
  const reasons = flattened(story?.reasons ?? []);
  const owner = story?.owner ?? page.owner;
  const whereabouts = new Map(Object.entries(frame.users));
  /** @type {Map<string, Person>} */
  const people = new Map();
  // A story's users come in the order of its walks, which keeps their lines from crossing.
  const walked = reasons.flatMap((reason) => reason.walk?.steps.flatMap((hop) => [hop.from, hop.to]) ?? []);
  const cast = frame.moment?.is_crowd ? frame.cast.filter((id) => id === owner) : frame.cast;
  const parties = story ? [story.owner, story.requester] : [];
  const ids = page.is_replay ? [...cast, ...walked] : [...walked, ...cast];
  for (const id of new Set([...ids, ...parties, ...(story?.sketch.users ?? [])])) {
    const [standing, caption] = standingOf(id, owner, frame, story);
    const isOutside = reasons.some((reason) => reason.finding === 'out_of_scope' && reason.user === id);
    const person = { id, standing, caption, isOutside, isResource: frame.resources.includes(id), x: 0, y: 0 };
    people.set(id, person);
    concern(whereabouts.get(id) ?? null).people.push(person);
  }
  story?.sketch.locations.forEach(concern);
  const pins = story?.sketch.pins ?? [];
  for (const { pin, place } of pins) {
    const card = concern({ place });
    card.pinnedAs = [...new Set([...card.pinnedAs, pin])];
    card.caption = `pinned as ${card.pinnedAs.join(', ')}`;
  }

  const outlines = story?.sketch.scopes ?? [];
  const covered = new Set(outlines.flatMap((outline) => outline.covers).map(keyOf));
  for (const card of cards.values()) card.isScoped = covered.has(card.key);
  const located = [...cards.values()].filter((card) => card.key !== 'nowhere');
  const concerned = located.filter((card) => card.isConcerned);
  const judged = concerned.length > 0 ? concerned : located;
  const isMap = judged.length > 0 && 2 * judged.filter((card) => card.geometry).length >= judged.length;
  for (const card of outlines.flatMap((outline) => outline.through).map(concern)) {
    card.isScoped ||= isMap && card.geometry !== null && card.geometry.type !== 'Point';
  }

  /** @type {(reason: Reason) => Edge<Person>['tone']} */
  const toneOf = (reason) => {
    if (reason.finding === 'out_of_scope') return 'broken';
    if (!reason.holds) return story?.allowed ? 'plain' : 'broken';
    return story?.allowed ? 'witness' : 'against';
  };
  const walks = reasons.flatMap((reason) => stepsOf(reason.walk, (id) => people.get(id), toneOf(reason)));
  const routes = reasons.flatMap((reason) =>
    stepsOf(reason.route, concern, reason.finding === 'in_scope' ? 'route' : toneOf(reason)));
  const drawn = [...cards.values()].filter((card) => card.isConcerned || frame.whole_map);
  // On a map, distance and containment can be seen, and need no line.
  const isStored = (/** @type {Edge<Card>} */ edge) => frame.spatial.some((link) => link.relation === edge.relation);
  const spatial = edgesOf(frame.spatial, (place) => drawn.find((card) => card.key === keyOf({ place })), routes)
    .filter((edge) => !isMap || isStored(edge));
  /** @type {Map<string, Diagram['holders'][number]>} */
  const holders = new Map();
  for (const id of frame.cast.filter((it) => isMap && !people.has(it))) {
    const at = whereabouts.get(id) ?? null;
    const position = (cards.get(keyOf(at)) ?? newCard(at)).geometry?.coordinates;
    const others = holders.get(keyOf(at))?.ids ?? [];
    if (position && isPosition(position)) holders.set(keyOf(at), { ids: [...others, id], position });
  }
  return {
    cards: drawn,
    holders: [...holders.values()],
    social: edgesOf(frame.social, (id) => people.get(id), walks),
    spatial,
    circles: [
      ...outlines.flatMap(({ centre, metres, relation }) =>
        metres === null ? [] : [{ centre: concern(centre), metres, label: reachOf(relation, metres), isAroundPin: false }]),
      ...pins.flatMap(({ pin, place, metres }) =>
        metres === null ? [] : [{ centre: concern({ place }), metres, label: `${distanceOf(metres)} around ${pin}`, isAroundPin: true }]),
    ],
    scopes: [...new Set(outlines.map((outline) => outline.relation))],
    isMap,
  };
}

