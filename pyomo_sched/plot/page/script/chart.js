// The charts on the screen: their size, and the time and the rows in view.

const element = (id) => document.getElementById(id);
const chart = element("chart"), scroller = element("window");
const usage = element("usage"), usageScroller = element("usage-window");
// In pixels.
const LEAST_USAGE_ROW = 22, MOST_USAGE_ROW = 48, ROOMY_BAR = 36;
const JOB_ROW = 24, LEAST_MACHINE_ROW = 32, FRAME = AXIS_HEIGHT + MARGIN;
const CONFIG = { displayModeBar: false, showTips: false, doubleClick: false };

const padded = ([begin, end], share) => [begin - share * (end - begin), end + share * (end - begin)];
const WHOLE = padded(plan.span, 0.012), REACH = padded(plan.reach, 0.012);
// `chosen` holds the orders that stand out, or is null for all. `above` is the height of the steps.
const state = { view: plan.views[0], colouring: null, chosen: null, range: WHOLE, above: 0, scene: null };

// Unlike innerHeight, this stays the same while a phone hides its address bar.
const windowHeight = () => document.documentElement.clientHeight;

// The height of a row, and how many rows a chart of this height shows.
function fitRows(height, leastRow) {
  const all = Math.max(state.view.names.length, 1), room = height - FRAME;
  const longest = plan.orders.reduce((most, name) => Math.max(most, widthOf(name)), 0);
  const holdsUprightNames = Math.min(Math.max(longest, 36), 130) + 30;
  const [least, most] = state.view.jobRow ? [JOB_ROW, JOB_ROW] : [LEAST_MACHINE_ROW, holdsUprightNames];
  const rowHeight = Math.floor(Math.max(leastRow ?? least, Math.min(most, room / all)));
  return { all, rowHeight, rowCount: Math.min(all, Math.floor(room / rowHeight)) };
}

function drawOn(target, width, firstRow, rowCount, rowHeight) {
  const scene = new Scene({ ...state, firstRow, rowCount, rowHeight, width });
  const height = rowCount * rowHeight + FRAME;
  Plotly.react(target, scene.traces(), { ...scene.layout(), width, height }, CONFIG);
  return scene;
}

function drawUsageOn(target, scene, width, profiles, { rowHeight, withAxis }) {
  const { traces, layout } = usageFigure(scene, profiles, rowHeight, withAxis);
  Plotly.react(target, traces, { ...layout, width }, { staticPlot: true });
}

// The resources get up to a third of the window, so that they are seen together with the bars.
function fitUsage() {
  const count = plan.profiles.length, room = Math.max(windowHeight() / 3, 120);
  const rowHeight = Math.floor(Math.max(LEAST_USAGE_ROW, Math.min(MOST_USAGE_ROW, room / count)));
  return { rowHeight, height: Math.min(count, Math.floor(room / rowHeight)) * rowHeight };
}

function tellUse(event) {
  const box = usage.getBoundingClientRect();
  const profile = plan.profiles[Math.floor((event.clientY - box.top) / fitUsage().rowHeight)];
  const time = state.range[0] + (event.clientX - box.left - state.scene.left) * state.scene.pixel;
  element("usage-note").textContent = (profile && time >= state.range[0] && useText(profile, time)) || usageHint();
}

function usageHint() {
  const { rowHeight, height } = fitUsage(), count = plan.profiles.length;
  const more = count * rowHeight > height ? ` Scroll for all ${count}.` : "";
  return `Each resource's use against its capacity. Point at one for the figures.${more}`;
}

let pendingFrame = 0;

function draw() {
  cancelAnimationFrame(pendingFrame);
  pendingFrame = 0;
  const below = fitUsage();
  usageScroller.style.height = `${below.height + 1}px`;
  const { all, rowHeight, rowCount } = fitRows(Math.max(windowHeight() - 170 - state.above - below.height, 300));
  scroller.style.height = `${rowCount * rowHeight + FRAME}px`;
  element("all-rows").style.height = `${all * rowHeight + FRAME}px`;
  const firstRow = Math.max(0, Math.round(scroller.scrollTop / rowHeight));
  element("more-rows").textContent =
    rowCount < all ? `Rows ${firstRow + 1} to ${firstRow + rowCount} of ${all}. Scroll for more.` : "";
  // Either may have a scroll bar, and their times must still line up.
  const width = Math.min(scroller.clientWidth, usageScroller.clientWidth || Infinity);
  state.scene = drawOn(chart, width, firstRow, rowCount, rowHeight);
  if (plan.profiles.length) drawUsageOn(usage, state.scene, width, plan.profiles, below);
}

function drawSoon() {
  pendingFrame ||= requestAnimationFrame(draw);
}

// The view neither shrinks to nothing nor leaves the plan.
function showRange([begin, end]) {
  const most = REACH[1] - REACH[0];
  const half = Math.min(Math.max(end - begin, most / 1e6), most) / 2;
  const middle = Math.min(Math.max((begin + end) / 2, REACH[0] + half), REACH[1] - half);
  state.range = [middle - half, middle + half];
  drawSoon();
}
const zoom = (factor, fixed = (state.range[0] + state.range[1]) / 2) =>
  showRange(state.range.map((edge) => fixed + (edge - fixed) * factor));
const shift = (share) =>
  showRange(state.range.map((edge) => edge + share * (state.range[1] - state.range[0])));

// The whole plan, or on a narrow screen, as much of its beginning as leaves room for a finger on most bars.
function firstRange() {
  if (scroller.clientWidth > 600) return WHOLE;
  const meanBar = plan.work.reduce((sum, [, , start, end]) => sum + end - start, 0) / plan.work.length;
  const first = plan.work.reduce((least, [, , start]) => Math.min(least, start), WHOLE[1]);
  const length = (meanBar * 0.75 * scroller.clientWidth) / ROOMY_BAR;
  return length && length < WHOLE[1] - WHOLE[0] ? padded([first, first + length], 0.03) : WHOLE;
}

const chosenWork = () => plan.work.filter(([job]) => state.chosen?.has(jobs.order[job]));

// Shows the time of the chosen orders' work, and of the due dates that they miss.
function zoomToChosen() {
  const times = chosenWork()
    .flatMap(([job, , start, end]) => (jobs.late[job] ? [jobs.due[job], start, end] : [start, end]))
    .sort((a, b) => a - b);
  if (times.length) showRange(padded([Math.max(times[0], REACH[0]), times.at(-1)], 0.1));
}

// Scrolls to the first row with chosen work.
function scrollToChosen() {
  const rows = chosenWork().map(([job, machine]) => rowIn(state.view, job, machine));
  if (!rows.length) return;
  // The rows get their height first.
  draw();
  scroller.scrollTop = rows.reduce((first, row) => Math.min(first, row)) * state.scene.rowHeight;
  drawSoon();
}

function turnWheel(event) {
  const box = chart.querySelector(".nsewdrag").getBoundingClientRect();
  const sideways = event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY);
  if (event.ctrlKey) {
    const [begin, end] = state.range, share = (event.clientX - box.left) / box.width;
    zoom(Math.exp(event.deltaY / 300), begin + share * (end - begin));
  } else if (sideways) shift((event.deltaX || event.deltaY) / box.width);
  else return;
  event.preventDefault();
}
