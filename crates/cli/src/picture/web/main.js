// Reads the page's data and keeps the picture and the words in step.

function main() {
  /** @type {Page} */
  const page = JSON.parse(byId('data').textContent ?? '');
  let frame = page.frames[0];
  /** @type {Story | undefined} */
  let story = frame.stories[0];
  let zoom = 1;
  const redraw = () => drawPicture(page, frame, story, zoom);
  const choose = (/** @type {Story | undefined} */ chosen) => {
    story = chosen;
    showGrants(page, frame, story, choose);
    showStory(page, story);
    redraw();
  };

  const headline = byId('headline');
  if (page.is_replay) {
    headline.append('Who may see ', page.owner === null ? 'whom' : named(page.owner), ', event by event');
  } else {
    fill(headline, { class: story.allowed ? 'yes' : 'no' }, verdictOf(story));
  }
  document.title = `${headline.textContent} · geogrant`;
  byId('context').append('Policies ', html('code', {}, visible(page.bundle)), ', permission ', html('code', {}, visible(page.permission)));

  byId('closer').addEventListener('click', () => { zoom = Math.min(zoom * 2, 4096); redraw(); });
  byId('further').addEventListener('click', () => { zoom = Math.max(zoom / 2, 1 / 64); redraw(); });
  addEventListener('resize', redraw);
  if (!page.is_replay) return choose(story);
  startTimeline(page, (index) => {
    frame = page.frames[index];
    choose(frame.stories[0]);
  });
}

main();
