// What is printed: the work lists that are open, or if none is, the charts and the orders.
// The style sheet makes that choice, so it holds without this script too.

// In pixels. This is what A4 and Letter leave below the heading, turned sideways.
const PAPER = { width: 970, height: 500, leastRow: 14, mostSheets: 20 };

function printLists(wanted) {
  for (const list of workLists) list.open = wanted.includes(list);
  print();
}

function preparePaper() {
  if (workLists.some((list) => list.open)) return;
  const isZoomed = state.range[0] > plan.span[0] || state.range[1] < plan.span[1];
  element("paper-note").textContent = [
    filterText(),
    choices.order !== null && `${plan.orders[choices.order]} stands out.`,
    isZoomed && "The chart shows only a part of the plan's time.",
  ].filter(Boolean).join(" ");
  drawSheets();
}

// Paper does not scroll, so it gets a chart for each sheet of rows.
function drawSheets() {
  const { all, rowHeight, rowCount } = fitRows(PAPER.height, PAPER.leastRow);
  const printed = Math.min(all, rowCount * PAPER.mostSheets);
  removeSheets();
  for (let firstRow = 0; firstRow < printed; firstRow += rowCount) {
    const sheet = element("sheets").appendChild(document.createElement("div"));
    drawOn(sheet, PAPER.width, firstRow, Math.min(rowCount, all - firstRow), rowHeight);
  }
  if (printed < all) element("sheets").append(`These are the first ${printed} of ${all} rows.`);
  const scene = new Scene({ ...state, firstRow: 0, rowCount, rowHeight, width: PAPER.width });
  const onPaper = { rowHeight: LEAST_USAGE_ROW, withAxis: true };
  const perSheet = Math.floor((PAPER.height - FRAME) / onPaper.rowHeight);
  for (let first = 0; first < plan.profiles.length; first += perSheet) {
    const sheet = element("sheets").appendChild(document.createElement("div"));
    drawUsageOn(sheet, scene, PAPER.width, plan.profiles.slice(first, first + perSheet), onPaper);
  }
}

function removeSheets() {
  for (const sheet of element("sheets").children) Plotly.purge(sheet);
  element("sheets").replaceChildren();
}
