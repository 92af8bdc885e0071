// Each resource's use against its capacity, as a figure on the time axis of a Scene.

// The share of its row that a resource's greatest capacity or use takes.
const USAGE_FILL = 0.8;

const isEverExceeded = ({ used, capacity }) => used.some((amount, step) => amount > capacity[step]);

// What a resource's row shows at a place on the axis, or nothing outside the plan.
function useText({ name, kind, edges, used, capacity, peak }, place) {
  const step = edges.findLastIndex((edge) => edge <= place);
  if (step < 0 || step >= used.length) return "";
  const [amount, limit] = [used[step], capacity[step]].map((value) => value.toLocaleString("en-US"));
  const words = kind === "stock" ? `${amount} taken of ${limit} delivered` : `${amount} of ${limit} in use`;
  return `${name}: ${words}. Over the whole plan: ${peak}.`;
}

// One trace for all rows. `heightOf` gives a step's height from its use and capacity.
function stepTrace(name, scene, profiles, heightOf, style) {
  const [begin, end] = scene.range, x = [], y = [];
  profiles.forEach(({ edges, used, capacity }, row) => {
    const base = row + USAGE_FILL / 2;
    const most = used.reduce((most, amount, step) => Math.max(most, amount, capacity[step]), 0);
    const first = x.length;
    let height = null;
    used.forEach((amount, step) => {
      if (edges[step + 1] < begin || edges[step] > end) return;
      const from = Math.max(edges[step], begin), to = Math.min(edges[step + 1], end);
      const next = base - (USAGE_FILL * heightOf(amount, capacity[step])) / (most || 1);
      if (height === null && style.fill) x.push(from), y.push(base);
      if (next === height) x[x.length - 1] = to;
      else x.push(from, to), y.push(next, next);
      height = next;
    });
    if (x.length > first && style.fill) x.push(x.at(-1)), y.push(base);
    x.push(null), y.push(null);
  });
  return { type: "scatter", mode: "lines", name, x, y, ...style };
}

function usageFigure(scene, profiles, rowHeight, withAxis) {
  const area = (name, fillcolor, counts) =>
    stepTrace(name, scene, profiles, (used, capacity) => (counts(used, capacity) ? used : 0), {
      fill: "toself", fillcolor, line: { width: 0, simplify: false },
    });
  // No working time passes in the calendar's closed hours, so bands hide the steps there.
  const bands = plan.closed.filter(([start, end]) => scene.shows(scene.firstRow, start, end));
  const traces = [
    area("in use", ink.used, () => true),
    area("at capacity", ink.full, (used, capacity) => used === capacity),
    area("over capacity", ink.late, (used, capacity) => used > capacity),
    {
      type: "scatter", mode: "lines", name: "closed", fill: "toself", fillcolor: ink.closed, line: { width: 0 },
      x: bands.flatMap(([start, end]) => [start, end, end, start, null]),
      y: bands.flatMap(() => [-1, -1, profiles.length, profiles.length, null]),
    },
    stepTrace("capacity", scene, profiles, (_, capacity) => capacity, { line: { width: 1, color: ink.ink } }),
  ];
  const layout = scene.layout(), top = withAxis ? AXIS_HEIGHT : 0;
  layout.margin = { ...layout.margin, t: top, b: 0 };
  layout.height = profiles.length * rowHeight + top;
  if (!withAxis) Object.assign(layout.xaxis, { showticklabels: false, showline: false, title: {} });
  Object.assign(layout.yaxis, {
    range: [profiles.length - 0.5, -0.5], showgrid: false,
    tickvals: profiles.map((_, row) => row),
    ticktext: profiles.map(({ name }) => verbatim(shortened(name, scene.namesWidth))),
  });
  return { traces, layout };
}
