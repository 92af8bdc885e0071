// The steps of the orders that are found or followed, as a table above the chart.

const MOST_LISTED_ORDERS = 30;
const BESIDE_NAME = ["Start", "End"];

// By order, the jobs that run, in turn.
const stepsOf = plan.orders.map(() => []);
for (const job of new Set([...plan.work].sort((a, b) => a[2] - b[2]).map(([job]) => job))) {
  stepsOf[jobs.order[job]].push(job);
}

function made(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

// Pairs of a head and what gives a job's cell.
const STEP_COLUMNS = [
  [plan.noun === "order" ? "Operation" : "Job", (job) => jobs.name[job]],
  ...["Machine", "Start", "End", "Duration", "Needs"].map((what) => [what, (job) => detail(job, what)]),
  ...plan.stepColumns.slice(0, 4).map(([header, texts]) => [header, (job) => texts[job]]),
];

function tableCell(tag, head, text) {
  const cell = made(tag, { className: BESIDE_NAME.includes(head) ? "key" : "" }, text);
  cell.dataset.head = head;
  return cell;
}

function orderSteps(order, columns) {
  const own = ownCells(plan.orderColumns, order).slice(0, 8).map(([header, text]) => `${header}: ${text}`);
  const heading = made("th", { colSpan: columns.length },
    plan.orders[order], " ",
    made("span", { className: lateOrders.has(order) ? "late" : "" }, plan.outcomes[order]), " ",
    made("span", {}, own.join(" \u00b7 ")));
  const rows = stepsOf[order].map((job) => {
    const cells = columns.map(([head, textOf]) => tableCell("td", head, textOf(job)));
    const row = made("tr", { className: job === choices.step ? "chosen" : "" }, ...cells);
    row.dataset.order = order;
    return row;
  });
  return made("tbody", {}, made("tr", { className: "heading" }, heading), ...rows);
}

function listSteps(orders) {
  const listed = orders.slice(0, MOST_LISTED_ORDERS), steps = listed.flatMap((order) => stepsOf[order]);
  const columns = STEP_COLUMNS.filter(([, textOf], place) => !place || steps.some(textOf));
  const heads = made("tr", {}, ...columns.map(([head]) => tableCell("th", head, head)));
  const table = made("table", {}, made("thead", {}, heads), ...listed.map((order) => orderSteps(order, columns)));
  const more = `These are the first ${listed.length} of ${orders.length}. The table below has them all.`;
  element("steps").replaceChildren(table, listed.length < orders.length ? more : "");
  element("steps").hidden = !orders.length;
}
