// What each control does, and the page's start.

// Brings the chosen orders into view, with room for their steps above the chart.
function reveal() {
  state.above = element("steps").offsetHeight;
  element("steps").scrollTop = 0;
  if (!state.chosen) return showRange(firstRange());
  zoomToChosen();
  scrollToChosen();
  const isCut = element("controls").getBoundingClientRect().top < 0 ||
    scroller.getBoundingClientRect().bottom > windowHeight();
  if (isCut) element("overview").scrollIntoView();
}

function filter(changes, how) {
  choose({ ...changes, order: null, step: null }, how);
  reveal();
}

function followRow(event) {
  const order = event.target.closest("tr[data-order]")?.dataset.order;
  // Someone who selects a row's text wants to copy it.
  if (order === undefined || !getSelection().isCollapsed) return;
  choose({ order: Number(order), step: null }, { amends: Number(order) === choices.order });
  reveal();
}

// Makes a change, and keeps a part of the page where it is on the screen.
function holding(node, change) {
  const before = node.getBoundingClientRect().top;
  change();
  scrollBy(0, node.getBoundingClientRect().top - before);
}

// Picking the same bar again lets its order go.
function followBar(job) {
  const followed = job === choices.step ? { order: null, step: null } : { order: jobs.order[job], step: job };
  holding(scroller, () => choose(followed));
}

function changeRows() {
  scroller.scrollTop = 0;
  choose({ rows: element("rows").value, colour: "" });
  scrollToChosen();
}

function showAll({ target }) {
  holding(target.parentElement, () => choose(UNFILTERED));
  showRange(firstRange());
}

element("late").parentElement.hidden = !lateOrders.size;
element("day").parentElement.hidden = element("day").length < 3;
usageScroller.hidden = element("usage-note").hidden = !plan.profiles.length;
element("usage-note").textContent = usageHint();
recall();
draw();

element("find").oninput = ({ target }) => filter({ find: target.value }, { amends: choices.find !== "" });
element("late").onchange = ({ target }) => filter({ late: target.checked });
element("day").onchange = ({ target }) => choose({ day: target.value });
element("rows").onchange = changeRows;
element("colour").onchange = ({ target }) => choose({ colour: target.value });
element("followed").onclick = () => filter({});
for (const button of selectAll(".clear")) button.onclick = showAll;
document.body.onclick = followRow;
window.onpopstate = recall;
window.onpagehide = () => remember();

element("earlier").onclick = () => shift(-0.5);
element("later").onclick = () => shift(0.5);
element("in").onclick = () => zoom(0.5);
element("out").onclick = () => zoom(2);
element("whole").onclick = () => showRange(WHOLE);
for (const target of [chart, usage]) target.addEventListener("wheel", turnWheel, { passive: false });
usage.onmousemove = tellUse;
usage.onmouseleave = () => (element("usage-note").textContent = usageHint());
chart.on("plotly_doubleclick", () => showRange(WHOLE));
chart.on("plotly_relayout", (change) => "xaxis.range[0]" in change && showRange(chart.layout.xaxis.range));
chart.on("plotly_click", ({ points: [{ customdata: job }] }) => job >= 0 && followBar(job));
listenToFingers((job) => {
  followBar(job);
  document.querySelector("#steps .chosen")?.scrollIntoView({ block: "nearest" });
});
scroller.onscroll = window.onresize = drawSoon;

element("print-plan").onclick = () => printLists([]);
element("print-lists").onclick = () => printLists(workLists.filter((list) => list.querySelector("tbody:not([hidden])")));
for (const button of selectAll(".print")) button.onclick = () => printLists([button.closest("details")]);
window.onbeforeprint = preparePaper;
window.onafterprint = removeSheets;
