// Which orders a text finds, by their names, their families and the planner's own columns.

const everyOrder = [...plan.orders.keys()];
const lateOrders = new Set(jobs.order.filter((_, job) => jobs.late[job]));
// Unicode does not split these letters into a plain one and an accent.
const PLAIN = { ß: "ss", æ: "ae", œ: "oe", ø: "o", ł: "l", đ: "d", ð: "d", þ: "th", ı: "i" };

// A text without its case, accents, spaces and dashes.
const folded = (text) =>
  text.normalize("NFKD").toLowerCase()
    .replace(/[\u0300-\u036f\s_\p{Pd}]/gu, "")
    .replace(/./gu, (letter) => PLAIN[letter] ?? letter);

// By order, all that it is known by. Line breaks keep a match from running across two texts.
function searchedTexts() {
  const textsOf = (columns, at) => columns.map(([, texts]) => texts[at]);
  const known = plan.orders.map((name, order) => new Set([name, ...textsOf(plan.orderColumns, order)]));
  jobs.order.forEach((order, job) => {
    for (const text of [detail(job, "Family"), ...textsOf(plan.stepColumns, job)]) known[order].add(text);
  });
  return known.map((texts) => [...texts].map(folded).join("\n"));
}

let searched = null;

// The strictest test that finds anything counts, so a whole name finds only itself.
function ordersFound(text) {
  searched ??= { names: plan.orders.map(folded), texts: searchedTexts() };
  const wanted = folded(text), words = text.split(/\s+/).map(folded);
  const tests = [
    (order) => plan.orders[order] === text,
    (order) => searched.names[order] === wanted,
    (order) => searched.texts[order].includes(wanted),
    (order) => words.every((word) => searched.texts[order].includes(word)),
  ];
  return tests.map((test) => everyOrder.filter(test)).find((orders) => orders.length) ?? [];
}

// The orders that pass the filters, or null if none is set.
function ordersPassing({ find, late }) {
  if (!find.trim() && !late) return null;
  const found = find.trim() ? ordersFound(find.trim()) : everyOrder;
  return new Set(found.filter((order) => !late || lateOrders.has(order)));
}
