// The slider over a replay's events, and the chart of grants above it.

const MILLISECONDS_PER_FRAME = 900;

/**
 * @param {Page} page
 * @param {(index: number) => void} show
 */
function startTimeline(page, show) {
  const moments = page.frames.flatMap((frame) => frame.moment ?? []);
  const last = moments.length - 1;
  const most = moments.reduce((count, moment) => Math.max(count, moment.standing.total), 0);
  const top = moments.reduce((count, it) => Math.max(count, it.standing.total + it.revoked.total), 1);
  const level = moments.map((it, index) => `H${index}V${top - it.standing.total}`).join('');
  /** @type {(height: (moment: Moment) => number) => string} */
  const bars = (height) => moments.map((it, index) => `M${index} ${top - it.standing.total}v${height(it)}`).join('');
  const cursor = svg('path', { class: 'cursor' });
  fill(byId('chart'), { viewBox: `0 0 ${Math.max(last, 1)} ${top}` }, [
    svg('path', { class: 'standing', d: `M0 ${top}${level}V${top}z` }),
    cursor,
    svg('path', { class: 'gained', d: bars((it) => it.granted.total) }),
    svg('path', { class: 'lost', d: bars((it) => -it.revoked.total) }),
  ]);
  const concern = page.owner === null ? 'change a grant' : 'move the owner or change who may see them';
  byId('coverage').append(
    `The chart is the number of grants (up to ${most.toLocaleString('en')}): `,
    html('span', { class: 'yes' }, 'gained'), ' and ', html('span', { class: 'no' }, 'lost'), '. ',
    last + page.omitted < page.events ? `Of ${counted(page.events, 'event')}, the slider stops at those that ${concern}. ` : '',
    page.omitted > 0 ? html('strong', { class: 'no' }, `The page is full: it leaves out the last ${counted(page.omitted, 'such event')}.`) : '',
  );

  const slider = /** @type {HTMLInputElement} */ (byId('slider'));
  slider.max = String(last);
  const go = (/** @type {number} */ wanted) => {
    slider.valueAsNumber = wanted;
    const index = slider.valueAsNumber;
    const { seq, event } = moments[index];
    const [, day, time, action = event] = event.match(/^(\S+)T(\S+)Z (.*)$/) ?? [];
    const when = `event ${seq.toLocaleString('en')}${day ? `, ${day} ${time} UTC` : ''}`;
    byId('event').replaceChildren(html('b', {}, action), html('span', { class: 'note' }, seq === 0 ? '' : when));
    byId('position').textContent = `${index.toLocaleString('en')} of ${last.toLocaleString('en')}`;
    byId('previous').toggleAttribute('disabled', index === 0);
    byId('next').toggleAttribute('disabled', index === last);
    cursor.setAttribute('d', `M${index} ${-top / 10}V${top * 1.1}`);
    show(index);
  };
  let timer = 0;
  const setPlaying = (/** @type {boolean} */ isPlaying) => {
    clearInterval(timer);
    const tick = () => (slider.valueAsNumber < last ? go(slider.valueAsNumber + 1) : setPlaying(false));
    timer = isPlaying ? setInterval(tick, MILLISECONDS_PER_FRAME) : 0;
    byId('play').textContent = isPlaying ? 'Pause' : 'Play';
  };
  slider.addEventListener('input', () => go(slider.valueAsNumber));
  byId('previous').addEventListener('click', () => go(slider.valueAsNumber - 1));
  byId('next').addEventListener('click', () => go(slider.valueAsNumber + 1));
  byId('play').addEventListener('click', () => {
    if (timer === 0 && slider.valueAsNumber === last) go(0);
    setPlaying(timer === 0);
  });
  byId('timeline').hidden = false;

  // It opens at the event that the address names, as in #7, or else at the first that grants something.
  const seq = Number.parseInt(location.hash.slice(1), 10);
  const opens = (/** @type {Moment} */ it) =>
    (Number.isNaN(seq) ? it.granted.listed.some((pair) => pair.owner !== pair.requester) : it.seq >= seq);
  go(Math.max(0, moments.findIndex(opens)));
}

