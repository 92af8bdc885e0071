// From the plan and the state of the controls to a figure for Plotly.
// Only what is in view is drawn, and only the names that fit, which keeps large plans quick.
"use strict";

const plan = JSON.parse(document.getElementById("plan").textContent);
const { jobs, ink } = plan;
const FONT = { family: getComputedStyle(document.body).fontFamily, size: 12, color: ink.ink };
// In pixels.
const AXIS_HEIGHT = 44, MARGIN = 8, DATE_WIDTH = 84, LONGEST_ROW_NAME = 220, LEAST_SHORTENED = 80;

// Plotly reads tags and entities in every text. Its templates, such as %{x}, are never used here.
const verbatim = (text) =>
  text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

const measure = document.createElement("canvas").getContext("2d");
measure.font = `${FONT.size}px ${FONT.family}`;
const widthOf = (text) => measure.measureText(text).width;

function shortened(text, width) {
  if (widthOf(text) <= width) return text;
  const letters = [...text];
  let kept = Math.min(letters.length >> 1, 80);
  const cut = () => `${letters.slice(0, kept).join("")}\u2026${letters.slice(-kept).join("")}`;
  while (kept > 1 && widthOf(cut()) > width) kept--;
  return cut();
}

function hoverText(title, details) {
  const lines = details.map(([what, value]) => `${verbatim(shortened(what, 200))}: ${verbatim(shortened(value, 400))}`);
  return [`<b>${verbatim(shortened(title, 400))}</b>`, ...lines].join("<br>");
}

const detail = (job, what) => jobs.details[job].find(([name]) => name === what)?.[1] ?? "";

// The planner's own columns for a job or an order, as pairs (header, text).
const ownCells = (columns, at) => columns.map(([header, texts]) => [header, texts[at]]).filter(([, text]) => text);

const jobHover = jobs.name.map((name, job) => {
  const own = [...ownCells(plan.orderColumns, jobs.order[job]), ...ownCells(plan.stepColumns, job)];
  return hoverText(name, [...own.slice(0, 4), ...jobs.details[job]]);
});

const faded = (colour) => `${colour}30`;

function barTrace(name, bars, style) {
  return {
    type: "bar", orientation: "h", name, hoverinfo: "skip",
    base: bars.map((bar) => bar.start),
    x: bars.map((bar) => bar.end - bar.start),
    y: bars.map((bar) => bar.row),
    customdata: bars.map((bar) => bar.job),
    ...style,
  };
}

const hovering = (texts) => ({ hoverinfo: "text", hovertext: texts });

// Only the jobs without a machine have several lanes. A break has no job, and so no lane.
const rowIn = (view, job, machine) =>
  view.jobRow ? view.jobRow[job] : view.machineRow[machine] + (view.jobLane[job] ?? 0);

// The part of the plan that is on the screen.
class Scene {
  constructor({ view, colouring, chosen, range, firstRow, rowCount, rowHeight, width }) {
    Object.assign(this, { view, colouring, chosen, range, firstRow, rowCount, rowHeight });
    const labels = [...view.names, ...plan.profiles.map(({ name }) => name)];
    const widest = labels.reduce((most, name) => Math.max(most, widthOf(name)), 0);
    this.namesWidth = Math.min(widest, LONGEST_ROW_NAME, width / 4);
    // Plotly would drop a first date that reached past the edge.
    this.left = Math.max(this.namesWidth + 2 * MARGIN, DATE_WIDTH / 2);
    this.pixel = (range[1] - range[0]) / (width - this.left - MARGIN);
    this.byMachine = view.jobRow === null;
    this.barHeight = this.byMachine ? Math.max(0.6, 1 - 24 / rowHeight) : 0.7;
  }

  rowOf(job, machine) {
    return rowIn(this.view, job, machine);
  }

  shows(row, start, end) {
    const inRows = this.firstRow <= row && row < this.firstRow + this.rowCount;
    return inRows && start <= this.range[1] && end >= this.range[0];
  }

  stands(job) {
    return this.chosen === null || this.chosen.has(jobs.order[job]);
  }

  tint(colour, job) {
    return this.stands(job) ? colour : faded(colour);
  }

  // A bar is never so thin that it vanishes.
  visible(stretches) {
    return stretches
      .map(([job, machine, start, end], index) => ({
        job, machine, start, index,
        end: Math.max(end, start + this.pixel),
        row: this.rowOf(job, machine),
      }))
      .filter((bar) => this.shows(bar.row, bar.start, bar.end));
  }

  work(bars) {
    const { colours, ofJob } = this.colouring;
    const outline = (bar) => (bar.end - bar.start > (bars.length > 500 ? 12 : 2) * this.pixel ? 0.6 : 0);
    return barTrace("work", bars, {
      width: this.barHeight,
      marker: {
        color: bars.map((bar) => this.tint(colours[ofJob[bar.job]], bar.job)),
        line: {
          color: bars.map((bar) => this.tint(ink.ink, bar.job)),
          width: bars.map((bar) => (this.chosen && this.stands(bar.job) ? 1.2 : outline(bar))),
        },
      },
      ...hovering(bars.map((bar) => jobHover[bar.job])),
    });
  }

  // A thin bar joins the parts of a job across closed time.
  pauses() {
    const { colours, ofJob } = this.colouring, bars = this.visible(plan.pauses);
    return barTrace("paused", bars, {
      width: this.barHeight / 5,
      marker: {
        color: bars.map((bar) => this.tint(colours[ofJob[bar.job]], bar.job)),
        line: { color: bars.map((bar) => this.tint(ink.ink, bar.job)), width: 0.4 },
      },
      ...hovering(bars.map((bar) => jobHover[bar.job])),
    });
  }

  // A pale, dotted bar for as long as a job that is done keeps its machine.
  blocked() {
    const { colours, ofJob } = this.colouring, bars = this.visible(plan.blocked);
    const pale = bars.map(({ job }) => colours[ofJob[job]] + (this.stands(job) ? "66" : "18"));
    const dots = bars.map(({ job }) => this.tint(ink.setup, job));
    // Plotly makes a pattern for each bar, which is slow for very many.
    const pattern = bars.length > 500 ? {} : { shape: ".", size: 4, solidity: 0.12, fgcolor: dots, bgcolor: pale };
    return barTrace("blocked", bars, {
      width: this.barHeight,
      marker: { color: pale, pattern, line: { color: dots, width: 0.4 } },
      ...hovering(bars.map((bar) => jobHover[bar.job])),
    });
  }

  lateEdges(work) {
    const bars = work.filter((bar) => jobs.late[bar.job]);
    return barTrace("late", bars, {
      offset: this.barHeight / 2,
      width: 3.5 / this.rowHeight,
      marker: { color: bars.map((bar) => this.tint(ink.late, bar.job)), line: { width: 0 } },
    });
  }

  // Invisible bars, cut to the view, carry the names: level where that fits, and else upright.
  names(work) {
    const level = [], upright = [];
    for (const bar of work.filter(({ job }) => this.stands(job))) {
      const start = Math.max(bar.start, this.range[0]), end = Math.min(bar.end, this.range[1]);
      const room = (end - start) / this.pixel;
      if (room < FONT.size || (!this.byMachine && plan.machines.length === 1)) continue;
      const name = this.byMachine ? plan.orders[jobs.order[bar.job]] : plan.machines[bar.machine];
      const needed = widthOf(name) + 3, tall = this.barHeight * this.rowHeight;
      const [bars, length] = needed <= room || room >= tall ? [level, room] : [upright, tall];
      if (Math.min(needed, LEAST_SHORTENED) <= length) {
        bars.push({ ...bar, start, end, name: shortened(name, length - 3) });
      }
    }
    return [[level, 0], [upright, -90]].map(([bars, textangle]) =>
      barTrace("names", bars, {
        width: this.barHeight, marker: { color: "transparent", line: { width: 0 } },
        text: bars.map((bar) => verbatim(bar.name)), textangle, insidetextfont: FONT,
        textposition: "inside", insidetextanchor: "middle", constraintext: "none",
      }));
  }

  setups() {
    const bars = this.visible(plan.setups).filter((bar) => bar.end - bar.start > 1.01 * this.pixel);
    const details = (job) => jobs.details[job].filter(([what]) => what === "Set-up");
    return barTrace("set-up", bars, {
      width: this.barHeight / 2,
      marker: { color: bars.map((bar) => this.tint(ink.setup, bar.job)), line: { width: 0 } },
      ...hovering(bars.map(({ job }) => hoverText(jobs.name[job], details(job)))),
    });
  }

  breaks() {
    const pattern = { shape: "/", size: 5, solidity: 0.3, fgcolor: ink.break, bgcolor: "#f3f4f6" };
    return this.periods("break", "Downtime", plan.breaks, plan.breakTimes, { color: ink.break, pattern });
  }

  closedMachines() {
    const marker = { color: ink.machine_closed };
    return this.periods("machine closed", "Closed", plan.machineClosed, plan.machineClosedTimes, marker);
  }

  // A job's row has those of its machine. An order's row has none, as it has no one machine.
  periods(name, title, periods, texts, marker) {
    const rows = plan.machines.map((_, machine) => (this.byMachine ? [this.view.machineRow[machine]] : []));
    if (this.view.kind === "job") {
      this.view.jobRow.forEach((row, job) => {
        if (this.shows(row, ...this.range)) rows[jobs.machine[job]].push(row);
      });
    }
    const bars = periods
      .flatMap(([job, machine, start, end], index) =>
        rows[machine].map((row) => ({ job, machine, start, end, row, times: texts[index] })))
      .filter((bar) => this.shows(bar.row, bar.start, bar.end));
    const details = ({ machine, times }) =>
      [["Machine", plan.machines[machine]], ["Start", times[0]], ["End", times[1]]];
    return barTrace(name, bars, {
      width: 1, marker: { ...marker, line: { width: 0 } },
      ...hovering(bars.map((bar) => hoverText(title, details(bar)))),
    });
  }

  closedHours() {
    const row = this.firstRow + (this.rowCount - 1) / 2;
    const bars = plan.closed
      .map(([start, end]) => ({ start, end, row }))
      .filter(({ start, end }) => this.shows(row, start, end) && end - start > this.pixel);
    const marker = { color: ink.closed, line: { width: 0 } };
    return barTrace("closed", bars, { width: this.rowCount + 1, marker });
  }

  // In a machine's row the marks go above (-1) or below (1) the bars.
  markRow(job, side) {
    const beside = this.byMachine ? side * (this.barHeight / 2 + 7 / this.rowHeight) : 0;
    return this.rowOf(job, jobs.machine[job]) + beside;
  }

  having(dates) {
    return [...dates.keys()].filter((job) =>
      dates[job] !== null && jobs.machine[job] >= 0 && this.stands(job) &&
      this.shows(this.rowOf(job, jobs.machine[job]), ...this.range));
  }

  marks(name, dates, side, symbol, colourOf = () => ink.ink) {
    const marked = this.having(dates).filter((job) => this.shows(this.firstRow, dates[job], dates[job]));
    // Many jobs share a due date, and a missed one must lie on top.
    marked.sort((a, b) => jobs.late[a] - jobs.late[b]);
    const size = marked.length > 60 * this.rowCount ? 3 : this.byMachine && this.rowHeight < 45 ? 6 : 8;
    return {
      type: "scatter", mode: "markers", name, customdata: marked, cliponaxis: false,
      x: marked.map((job) => dates[job]),
      y: marked.map((job) => this.markRow(job, side)),
      marker: { symbol, size, color: marked.map(colourOf) },
      ...hovering(marked.map((job) => jobHover[job])),
    };
  }

  // Lines from the due dates to the ends of their jobs, unless they would be a tangle.
  ties(late) {
    let tied = this.having(jobs.due).filter((job) => jobs.late[job] === late);
    if (this.byMachine && !(this.chosen && this.chosen.size <= 5)) tied = [];
    return {
      type: "scatter", mode: "lines", hoverinfo: "skip", zorder: -1,
      x: tied.flatMap((job) => [jobs.due[job], jobs.end[job], null]),
      y: tied.flatMap((job) => [this.markRow(job, 1), this.markRow(job, 1), null]),
      line: { width: 1, color: late ? ink.late : ink.break },
    };
  }

  // Days alone, or times with the day at the first of each.
  dateTicks() {
    const inView = plan.ticks.filter(([at]) => this.shows(this.firstRow, at, at));
    const roomy = inView.filter(([, room]) => room >= DATE_WIDTH * this.pixel);
    const ticks = roomy.length ? roomy : inView.slice(0, 1);
    const onlyDays = ticks.every(([, , opensDay]) => opensDay);
    const text = ([, , , day, clock], place) => {
      if (onlyDays) return day;
      return place && ticks[place - 1][3] === day ? clock : `<b>${day}</b><br>${clock}`;
    };
    return { tickmode: "array", tickvals: ticks.map(([at]) => at), ticktext: ticks.map(text) };
  }

  traces() {
    const work = this.visible(plan.work);
    return [
      this.closedHours(), this.closedMachines(), this.breaks(), this.pauses(), this.blocked(),
      this.setups(), this.work(work), this.lateEdges(work),
      ...this.names(work), this.ties(false), this.ties(true),
      this.marks("release date", jobs.release, -1, this.byMachine ? "triangle-down" : "triangle-right"),
      this.marks("deadline", jobs.deadline, 1, "x"),
      this.marks("due date", jobs.due, 1, "diamond", (job) => (jobs.late[job] ? ink.late : ink.ink)),
    ];
  }

  layout() {
    const names = this.view.names.slice(this.firstRow, this.firstRow + this.rowCount);
    return {
      font: FONT, barmode: "overlay", showlegend: false, plot_bgcolor: "white",
      margin: { l: this.left, r: MARGIN, t: AXIS_HEIGHT, b: MARGIN, pad: 3 },
      hovermode: "closest", hoverdistance: 6,
      hoverlabel: { align: "left", bgcolor: "white", bordercolor: ink.setup, font: FONT },
      xaxis: {
        type: "linear", range: [...this.range], side: "top", tickangle: 0, exponentformat: "none",
        gridcolor: "#e6e6e6", zeroline: false, showline: true, linecolor: ink.break,
        ...(plan.ticks ? this.dateTicks() : { title: { text: plan.axis, font: FONT, standoff: 4 } }),
      },
      yaxis: {
        type: "linear", range: [this.firstRow + this.rowCount - 0.5, this.firstRow - 0.5],
        fixedrange: true, zeroline: false, showgrid: !this.byMachine, gridcolor: "#f3f4f6",
        tickvals: names.map((_, place) => this.firstRow + place),
        ticktext: names.map((name) => verbatim(shortened(name, this.namesWidth))),
      },
    };
  }
}
