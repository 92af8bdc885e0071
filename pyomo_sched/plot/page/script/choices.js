// What the reader has chosen. The controls, the chart and the tables are all set from this one
// record, so they cannot disagree. The browser's history keeps it, so Back undoes a choice.

// `order` is the one that is followed, and `step` the job whose bar was picked.
const UNFILTERED = { find: "", late: false, day: "", order: null, step: null };
const choices = { ...UNFILTERED, rows: "", colour: "" };

// Offers some kinds of rows or colours, and gives the one that is wanted, or else the first.
function offered(id, kinds, wanted) {
  const picked = kinds.find(({ kind }) => kind === wanted) ?? kinds[0];
  element(id).replaceChildren(...kinds.map((it) => new Option(it.kind, it.kind, false, it === picked)));
  element(id).parentElement.hidden = kinds.length < 2;
  return picked;
}

function showControls(passing) {
  const { find, late, day, order } = choices;
  // Setting it anew would disturb a word that is being composed.
  if (element("find").value !== find) element("find").value = find;
  element("late").checked = late;
  element("day").value = day;
  element("found").textContent = passing ? `${passing.size} found` : "";
  element("followed").hidden = order === null;
  element("followed").textContent = order === null ? "" : `${shortened(plan.orders[order], 200)} \u00d7`;
  for (const button of selectAll(".clear")) button.hidden = !passing && !day;
}

function applyChoices() {
  const passing = ordersPassing(choices), isFollowing = choices.order !== null;
  state.view = offered("rows", plan.views, choices.rows);
  state.colouring = offered("colour", state.view.colourings, choices.colour);
  state.chosen = isFollowing ? new Set([choices.order]) : passing;
  showControls(passing);
  showLegend();
  filterTables(passing);
  listSteps(isFollowing || choices.find.trim() ? [...state.chosen] : []);
  state.above = Math.min(state.above, element("steps").offsetHeight);
  drawSoon();
}

// A file may be written anew between two visits, and the numbers of its orders then mean others.
const PLAN_MARK = [plan.orders, jobs.name.length, plan.span, plan.outcomes].join().split("")
  .reduce((mark, letter) => (Math.imul(mark, 31) + letter.charCodeAt(0)) | 0, 0);

function remember(how = "replaceState") {
  try {
    history[how]({ mark: PLAN_MARK, choices, range: state.range }, "");
  } catch (error) {
    // Some browsers limit how often a page may do this. The page works without.
    if (error.name !== "SecurityError") throw error;
  }
}

// A change is a new entry in the history, unless it `amends` the last one, as a further letter does.
function choose(changes, { amends = false } = {}) {
  if (!amends) remember();
  Object.assign(choices, changes);
  remember(amends ? "replaceState" : "pushState");
  applyChoices();
}

function recall() {
  const saved = history.state?.mark === PLAN_MARK ? history.state : null;
  Object.assign(choices, saved?.choices ?? UNFILTERED);
  applyChoices();
  state.above = element("steps").offsetHeight;
  showRange(saved?.range ?? firstRange());
  scrollToChosen();
}
