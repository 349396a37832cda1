// Charts, and reading them by pointer and by keyboard.
const CONFIG = { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "resetScale2d"]] };
const NARROW = 700; // pixels of the window
const NEAR = 400; // pixels from the window

// A chart is drawn when it comes near the window, when the browser has nothing else to do, or for print.
const nearing = new IntersectionObserver(
  (entries) => entries.forEach(({ isIntersecting, target }) => isIntersecting && Chart.byId.get(target.id)?.drawn()),
  { rootMargin: `${NEAR}px` },
);

function drawWhenIdle() {
  window.requestIdleCallback?.(() => [...Chart.byId.values()].find((chart) => !chart.drawing)?.drawn().then(drawWhenIdle));
}

class Chart {
  static byId = new Map();

  constructor(id, part, label) {
    Object.assign(this, { part, at: -1, table: part.table && written(part.table) });
    this.plot = element("div", { id, className: "chart", tabIndex: 0, role: "application", ariaLabel: label });
    this.plot.ariaRoleDescription = "chart";
    this.plot.setAttribute("aria-describedby", "keys");
    const { layout } = part.figure;
    if (innerWidth <= NARROW) {
      Object.assign(layout, { font: { size: 11 }, margin: { ...layout.margin, l: 10, r: Math.min(layout.margin.r, 50) } });
      if (layout.title) layout.title.font.size = 11;
      if (layout.showlegend) layout.height += 12 * Math.min(part.figure.data.length, 10);
    }
    this.plot.style.height = `${layout.height}px`;
    Chart.byId.set(id, this);
    nearing.observe(this.plot);
    this.readout = element("div", { className: "readout", role: "status" });
    this.frame = element("div", { className: "frame" }, this.plot, this.readout);
    this.plot.addEventListener("keydown", (event) => {
      const isPlain = event.target === this.plot && !(event.altKey || event.ctrlKey || event.metaKey);
      if (isPlain && this.pressed(event.key)) event.preventDefault();
    });
    this.plot.addEventListener("blur", () => this.clear());
    // plotly would take a swipe for itself, and the page would not scroll. A tap still arrives, as a click.
    for (const type of ["touchstart", "touchmove", "touchend"]) {
      this.frame.addEventListener(type, (event) => event.stopPropagation(), { capture: true, passive: true });
    }
  }

  get isNear() {
    const { top, bottom } = this.plot.getBoundingClientRect();
    return bottom > -NEAR && top < innerHeight + NEAR;
  }

  drawn() {
    return (this.drawing ??= this.draw());
  }

  draw() {
    return Plotly.newPlot(this.plot, this.part.figure.data, this.part.figure.layout, CONFIG);
  }

  remove() {
    Chart.byId.delete(this.plot.id);
    nearing.unobserve(this.plot);
    this.drawing?.then(() => Plotly.purge(this.plot));
  }

  // Whether the key means something here.
  pressed(key) {
    const last = this.table.length - 1;
    const moves = { ArrowRight: this.at + 1, ArrowLeft: this.at - 1, PageDown: this.at + STEPS_AT_ONCE, PageUp: this.at - STEPS_AT_ONCE, Home: 0, End: last };
    if (key in moves) this.read(Math.min(Math.max(moves[key], 0), last));
    else if (key === "Escape") this.clear();
    else return false;
    return true;
  }

  read(at) {
    this.at = at;
    this.readout.textContent = this.table.row(at).map((cell, column) => `${this.table.header[column]}: ${cell}`).join("\n");
    this.readout.style.right = 0;
  }

  clear() {
    this.readout.textContent = "";
  }

  get firstInView() {
    return 0;
  }
}

// All of these show the same span of time. plotly's own hover names the nearest line, which may be that of an idle
// component or of the next step, so they read out the step under the pointer themselves.
class TimeChart extends Chart {
  static span = null;

  constructor(id, part, label) {
    super(id, part, label);
    this.series = new Series(part);
    this.table = this.series.table;
    this.whole = [this.series.edges[0], this.series.edges.at(-1)];
    this.cursor = element("div", { className: "cursor", hidden: true });
    const buttons = [
      button("Zoom in", () => this.zoom(0.25)),
      button("Zoom out", () => this.zoom(4)),
      button("Earlier", () => this.shift(-1)),
      button("Later", () => this.shift(1)),
      button("Around the peak", () => this.aroundThePeak()),
      button("All", () => TimeChart.show(null)),
    ];
    this.frame.append(this.cursor, element("div", { className: "buttons" }, ...buttons));
    this.plot.addEventListener("mousemove", (event) => this.pointed(event));
    this.plot.addEventListener("mouseleave", () => this.clear());
  }

  async draw() {
    const { data, layout } = this.part.figure;
    const { edges } = this.series;
    const dx = edges[1] - edges[0];
    const isEven = edges.every((edge, at) => edge === edges[0] + at * dx); // which plotly draws faster
    const x = isEven ? { x: undefined, x0: this.onAxis([edges[0]])[0], dx } : { x: this.onAxis(Array.from(edges)) };
    for (const trace of data) Object.assign(trace, x);
    layout.hovermode = false;
    layout.yaxis.fixedrange = true;
    layout.xaxis.range = this.onAxis(this.span);
    await super.draw();
    this.plot.on("plotly_relayout", (change) => {
      const ends = [change["xaxis.range[0]"], change["xaxis.range[1]"]];
      if (ends[0] !== undefined) TimeChart.show(ends.map((end) => (typeof end === "string" ? parsedTime(end) : end)));
      else if (change["xaxis.autorange"]) TimeChart.show(null);
    });
    this.plot.on("plotly_doubleclick", () => TimeChart.show(null));
  }

  static show(span) {
    TimeChart.span = span;
    for (const chart of Chart.byId.values()) {
      if (chart instanceof TimeChart && chart.drawing) Plotly.relayout(chart.plot, { "xaxis.range": chart.onAxis(chart.span) });
    }
  }

  get span() {
    const overlaps = TimeChart.span?.[0] <= this.whole[1] && TimeChart.span[1] >= this.whole[0];
    const [from, to] = overlaps ? TimeChart.span : this.whole;
    const width = Math.min(to - from, this.whole[1] - this.whole[0]);
    const start = Math.min(Math.max(from, this.whole[0]), this.whole[1] - width);
    return [start, start + width];
  }

  // As text, since plotly reads a number on an axis of dates in the reader's own time zone.
  onAxis(places) {
    return this.part.figure.layout.xaxis.type === "date" ? places.map((time) => new Date(time).toISOString().slice(0, -1)) : places;
  }

  get firstInView() {
    return this.series.stepAt(this.span[0]);
  }

  around(middle, width) {
    TimeChart.show([middle - width / 2, middle + width / 2]);
  }

  zoom(factor) {
    const [from, to] = this.span;
    const meanStep = (this.whole[1] - this.whole[0]) / this.series.length;
    this.around(this.readout.textContent ? this.series.edges[this.at] : (from + to) / 2, Math.max(factor * (to - from), 4 * meanStep));
  }

  shift(way) {
    const [from, to] = this.span;
    this.around((from + to) / 2 + way * (to - from), to - from);
  }

  aroundThePeak() {
    const { edges, columns, length } = this.series;
    const sums = Array.from({ length }, (_, step) => [...columns.values()].reduce((sum, values) => sum + Math.max(values[step], 0), 0));
    const peak = sums.reduce((best, sum, step) => (sum > sums[best] ? step : best), 0);
    this.around(edges[peak], 3 * STEPS_AT_ONCE * (edges[peak + 1] - edges[peak]));
  }

  pressed(key) {
    const factor = { "+": 0.25, "=": 0.25, "-": 4 }[key];
    if (factor) this.zoom(factor);
    else if (this.at < 0) this.at = this.firstInView - 1;
    if (!factor && !super.pressed(key)) return false;
    const [from, to] = this.span;
    const x = this.series.edges[this.at];
    if (this.readout.textContent && (x < from || x >= to)) this.around(x, to - from);
    if (this.readout.textContent) this.read(this.at);
    return true;
  }

  get area() {
    return this.plot.querySelector(".nsewdrag")?.getBoundingClientRect();
  }

  pointed({ clientX, clientY }) {
    const area = this.area;
    if (!area || clientX < area.left || clientX > area.right || clientY < area.top || clientY > area.bottom) return this.clear();
    const [from, to] = this.span;
    this.read(this.series.stepAt(from + ((clientX - area.left) / area.width) * (to - from)));
  }

  read(step) {
    this.at = step;
    this.readout.textContent = this.series.reading(step).join("\n");
    const [area, frame, [from, to], { edges }] = [this.area, this.frame.getBoundingClientRect(), this.span, this.series];
    if (!area) return;
    const share = Math.min(Math.max(((edges[step] + edges[step + 1]) / 2 - from) / (to - from), 0), 1);
    const left = area.left - frame.left + share * area.width;
    Object.assign(this.cursor.style, { left: `${left}px`, top: `${area.top - frame.top}px`, height: `${area.height}px` });
    Object.assign(this.readout.style, share < 0.5 ? { left: `${left + 12}px`, right: "" } : { left: "", right: `${frame.width - left + 12}px` });
    this.cursor.hidden = false;
  }

  clear() {
    super.clear();
    this.cursor.hidden = true;
  }
}

// plotly writes a time on the axis without its zone, and leaves out the parts that are 0.
function parsedTime(text) {
  const [year, month, ...rest] = text.split(/[-: T]/).map(Number);
  return Date.UTC(year, month - 1, ...rest);
}

// Give stacked charts one scale, so that they can be compared by eye.
function onOneScale(figures) {
  const ends = figures.flatMap(({ data }) =>
    [Math.min, Math.max].map((side) => {
      const stacked = Array.from(data[0].y, (_, at) => data.reduce((sum, { y }) => sum + side(y[at], 0), 0));
      return stacked.reduce((end, value) => side(end, value), 0);
    }),
  );
  for (const { layout } of figures) layout.yaxis.range = [1.04 * Math.min(...ends), 1.04 * Math.max(...ends)];
}
