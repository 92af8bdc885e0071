// The legend, with only the marks that the chart has.

function showLegend() {
  const any = (values) => values.some((value) => value !== null && value !== false);
  const hatched = `repeating-linear-gradient(135deg, ${ink.break} 0 1px, #f3f4f6 1px 4px)`;
  const dotted = `radial-gradient(${ink.setup} 0.7px, white 0.9px) 0 0 / 4px 4px`;
  const swatch = (background) => ({ background, outline: `1px solid ${ink.break}` });
  const entries = [
    ...state.colouring.legend.map(([name, colour]) => [true, name, swatch(colour)]),
    [plan.setups.length, "set-up", { background: ink.setup, height: "6px" }],
    [plan.breaks.length && state.view.kind !== "order", "downtime", swatch(hatched)],
    [plan.machineClosed.length && state.view.kind !== "order", "machine closed", swatch(ink.machine_closed)],
    [plan.pauses.length, "paused", { ...swatch("white"), height: "3px" }],
    [plan.blocked.length, "blocked", swatch(dotted)],
    [plan.closed.length, "closed (narrowed)", swatch(ink.closed)],
    [lateOrders.size, "late", { background: ink.late, height: "4px" }],
    [any(jobs.due), "due date", {}, "\u25c6"],
    [lateOrders.size, "missed due date", { color: ink.late }, "\u25c6"],
    [any(jobs.deadline), "deadline", {}, "\u2716"],
    [any(jobs.release), "release date", {}, state.view.jobRow ? "\u25ba" : "\u25bc"],
    [plan.profiles.length, "capacity", { background: ink.ink, height: "1px" }],
    [plan.profiles.length, "in use", { background: ink.used }],
    [plan.profiles.length, "at capacity", { background: ink.full }],
    [plan.profiles.some(isEverExceeded), "over capacity", { background: ink.late }],
  ];
  element("legend").replaceChildren(
    ...entries.filter(([shown]) => shown).map(([, text, style, symbol = ""]) => {
      const item = document.createElement("li"), key = document.createElement("i");
      Object.assign(key.style, style);
      key.append(symbol);
      item.append(key, text);
      return item;
    }));
}
