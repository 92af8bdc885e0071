// The orders' table and the work lists, filtered. Each says so wherever it leaves rows out.

const selectAll = (selector, within = document) => [...within.querySelectorAll(selector)];
const workLists = selectAll("#machines details");

// The orders that the filters leave, in words, or "" for all.
function filterText(day = "") {
  const find = choices.find.trim();
  if (!find && !choices.late) return day && `Only ${day}.`;
  const orders = `${choices.late ? "late " : ""}${plan.noun}s${find && ` that match \u201c${find}\u201d`}`;
  return `Only ${orders}${day && `, on ${day}`}.`;
}

// `passing` holds orders or is null for all, and `day` is a day's number or "".
function filterTable(list, passing, day) {
  let shown = 0, count = 0;
  for (const body of selectAll("tbody", list)) {
    const rows = selectAll("tr:not(.heading)", body);
    for (const row of rows) {
      const { order, first, last } = row.dataset, isWork = order !== undefined;
      const onDay = !day || (Number(first) <= day && day <= Number(last));
      row.hidden = !onDay || (isWork && passing !== null && !passing.has(Number(order)));
      row.classList.toggle("chosen", Number(order) === choices.order);
      count += isWork;
      shown += isWork && !row.hidden;
    }
    body.hidden = rows.every((row) => row.hidden);
  }
  const part = shown < count ? `${shown.toLocaleString("en-US")} of ` : "";
  for (const mark of selectAll(".part", list)) mark.textContent = part;
}

function filterTables(passing) {
  filterTable(element("orders"), passing, "");
  for (const list of workLists) filterTable(list, passing, choices.day);
  const day = choices.day && element("day").selectedOptions[0].text;
  for (const mark of selectAll("#orders .filter")) mark.textContent = filterText();
  for (const mark of selectAll("#machines .filter")) mark.textContent = filterText(day);
}
