// What the page shows follows from its address alone, so that it can be linked to and survives Back.
const SELECTS = ["plan", "stage", "scenario", "bus"];
const RING_COLOUR = "#1c2630";
const main = document.querySelector("main");
const shownParts = new Map(); // by their places
let turn = Promise.resolve();
let waiting = 0;

// What the address asks for, or else the nearest that the report has.
function chosen() {
  const asked = new URLSearchParams(location.hash.slice(1));
  const number = /^\d+$/.test(asked.get("plan")) ? Number(asked.get("plan")) : page.leading;
  if (number === null) return { plan: "" };
  const plan = Object.keys(page.plans).reduce((best, key) => (Math.abs(key - number) < Math.abs(best - number) ? key : best));
  const [stage, scenario] = ["stage", "scenario"].map((key, at) =>
    page.choices.some((choice) => choice[at] === asked.get(key)) ? asked.get(key) : page.choices[0][at],
  );
  const when = page.choices.findIndex((choice) => choice[0] === stage && choice[1] === scenario);
  const remarks = `To stay small, this report has that stage and scenario for plan ${page.leading} only.`;
  const year = page.years[plan][when] ?? { parts: {}, buses: [], remarks };
  const [bus, ofBus] = year.buses.find(([name]) => name === asked.get("bus")) ?? year.buses[0] ?? [];
  return { plan, stage, scenario, bus, year, ofBus, baseline: year.buses.length ? page.baseline[when] : [] };
}

function choose(changes) {
  const asked = new URLSearchParams(location.hash.slice(1));
  for (const [key, value] of Object.entries(changes)) asked.set(key, value);
  history.replaceState(null, "", `#${asked}`);
  update();
}

// Updates wait for each other. One that a later one has overtaken stops.
function update() {
  waiting += 1;
  main.ariaBusy = true;
  turn = turn.then(() => waiting === 1 && show(chosen())).catch(reportError).finally(() => (main.ariaBusy = --waiting > 0));
}

async function show(state) {
  const { plan, year, ofBus, bus, baseline } = state;
  const parts = { ...page.parts, ...page.plans[plan]?.parts, ...year?.parts, ...ofBus };
  for (const [id, part] of Object.entries(baseline?.find(([name]) => name === bus)?.[1] ?? {})) parts[`baseline-${id}`] = part;
  const isNew = (id) => shownParts.get(id) !== parts[id];
  const pair = (id) => (id.startsWith("baseline-") ? id.slice("baseline-".length) : `baseline-${id}`);
  const places = [...document.querySelectorAll(".place")].filter(({ dataset }) => isNew(dataset.part) || isNew(pair(dataset.part)));
  const fresh = await unpacked(Object.fromEntries(places.map(({ dataset }) => [dataset.part, parts[dataset.part]])));
  for (const id of ["monthly", "dispatch"]) if (fresh[id] && fresh[pair(id)]) onOneScale([fresh[id].figure, fresh[pair(id)].figure]);

  const anchor = [...document.querySelectorAll("#details h3")].find((heading) => heading.getBoundingClientRect().top > 0);
  const top = anchor?.getBoundingClientRect().top;
  showWords(state);
  const charts = places.map((place) => fill(place, fresh[place.dataset.part])).filter(Boolean);
  for (const group of document.querySelectorAll(".optional")) group.hidden = !group.querySelector(".place:not([hidden])");
  if (top < innerHeight && anchor.offsetParent && byId("chosen").getBoundingClientRect().top <= 0) scrollBy(0, anchor.getBoundingClientRect().top - top);
  for (const { dataset } of places) shownParts.set(dataset.part, parts[dataset.part]);

  await Promise.all(charts.filter((chart) => chart.isNear).map((chart) => chart.drawn()));
  drawWhenIdle();
  await Chart.byId.get("front")?.ring();
}

// The front, on which a plan can be picked.
class Front extends Chart {
  async draw() {
    const { data } = this.part.figure;
    this.ringed = byId("plan").value;
    for (const trace of data) trace.marker.line = { color: RING_COLOUR, width: this.widthsIn(trace) };
    await super.draw();
    this.plot.on("plotly_click", ({ points: [point] }) => Number.isInteger(point.customdata) && choose({ plan: point.customdata }));
    await this.ring();
  }

  widthsIn(trace) {
    return trace.customdata.map((at) => (String(at) === this.ringed ? 4 : 1));
  }

  async ring() {
    const plan = byId("plan").value;
    if (!this.plot.data || plan === this.ringed) return;
    this.ringed = plan;
    await Plotly.restyle(this.plot, { "marker.line.width": this.plot.data.map((trace) => this.widthsIn(trace)) });
  }

  pressed(key) {
    if (key !== "Enter" || this.at < 0) return super.pressed(key);
    choose({ plan: this.part.picks[this.at] });
    return true;
  }
}

function showWords({ plan, stage, scenario, bus, year, baseline }) {
  byId("details").hidden = plan === "";
  byId("plan").value = plan;
  if (plan === "") return;
  const { name, notes, failed, cards } = page.plans[plan];
  byId("bus").replaceChildren(...year.buses.map(([value]) => element("option", { value }, value)));
  byId("buses").hidden = year.buses.length < 2;
  for (const [id, value] of Object.entries({ stage, scenario, bus })) byId(id).value = value;
  for (const span of document.querySelectorAll(".bus")) span.textContent = bus;
  byId("plan-name").textContent = name;
  byId("notes").replaceChildren(...notes.map((note) => element("li", {}, note)));
  byId("notes").className = failed ? "notes failed" : "notes";
  byId("cards").replaceChildren(...cards.map(([figure, meaning]) => element("div", {}, element("strong", {}, figure), meaning)));
  byId("remarks").textContent = year.remarks;
  byId("operation").hidden = !year.remarks;
  byId("downloads").replaceChildren(...[downloadButton(year.buses, year.parts.levels), downloadButton(baseline)].filter(Boolean));
}

function downloadButton(buses, levels) {
  if (!buses.length) return null;
  const titled = buses.flatMap(([bus, { dispatch, price }]) => [[dispatch, (name) => `${name} into ${bus}`], [price, () => `price at ${bus}`]]);
  const series = [...titled, [levels, (name) => `level of ${name}`]].filter(([part]) => part);
  const { whose } = series[0][0];
  return button(`Download every step (CSV): ${whose}`, () => download(`${page.name}, ${whose}`, series));
}

// Returns its chart, if it has one. That is still to be drawn.
function fill(place, part) {
  const { part: id, title } = place.dataset;
  const wasOpen = place.querySelector("details")?.open;
  Chart.byId.get(id)?.remove();
  place.replaceChildren();
  place.hidden = !part;
  if (!part) return null;
  const label = [title, part.whose].filter(Boolean).join(": ");
  const chart = part.figure && new (part.steps ? TimeChart : part.picks ? Front : Chart)(id, part, label);
  const look = { id: chart ? `${id}-table` : id, label: `${label}, table`, caption: (part.whose !== "The plan" || id === "hours") && part.whose, size: part.steps && STEPS_AT_ONCE };
  const make = () => tableOf(chart?.table ?? written(part.table), { ...look, first: chart?.firstInView });
  if (part.hint) place.append(element("p", { className: "hint" }, part.hint));
  if (chart) place.append(chart.frame);
  place.append(chart || part.open === false ? behindAClick(make, wasOpen ?? Boolean(part.open)) : make());
  return chart;
}

// Paper is as wide as the page at its widest, whatever the window, and has every chart.
function fitForPrint(isPrinting) {
  if (isPrinting ? main.clientWidth < 960 : document.body.classList.contains("printing")) {
    document.body.classList.toggle("printing", isPrinting);
    for (const plot of document.querySelectorAll(".js-plotly-plot")) Plotly.relayout(plot, { autosize: true, width: null });
  }
  if (isPrinting) for (const chart of Chart.byId.values()) chart.drawn();
}

for (const id of SELECTS) byId(id).addEventListener("change", (event) => choose({ [id]: event.target.value }));
new ResizeObserver(() => (byId("buses").style.top = `${byId("choices").offsetHeight}px`)).observe(byId("choices"));
addEventListener("hashchange", update);
addEventListener("pageshow", (event) => event.persisted && update());
addEventListener("beforeprint", () => fitForPrint(true));
addEventListener("afterprint", () => fitForPrint(false));
update();
if (location.hash && performance.getEntriesByType("navigation")[0]?.type === "navigate") turn.then(() => byId("chosen").scrollIntoView());
