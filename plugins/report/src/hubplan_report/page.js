"use strict";
const { arrays, page } = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const options = { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]] };
let chosen = null;

// A fresh copy of a figure, with its packed arrays put back.
function unpacked(figure) {
  return JSON.parse(JSON.stringify(figure), (_, value) => {
    if (value?.$array === undefined) return value;
    const Numbers = value.bits === 64 ? Float64Array : Float32Array;
    return new Numbers(Uint8Array.from(atob(arrays[value.$array]), (letter) => letter.charCodeAt(0)).buffer);
  });
}

function draw(id, figure) {
  byId(`${id}-part`).hidden = !figure;
  if (figure) Plotly.react(id, { ...unpacked(figure), config: options });
}

// Names only ever become text nodes.
function element(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

function fillTable(id, rows) {
  byId(id).replaceChildren();
  byId(`${id}-part`).hidden = !rows.length;
  rows.forEach((cells, at) => byId(id).insertRow().append(...cells.map((cell) => element(at ? "td" : "th", cell))));
}

function showBus() {
  const figures = page.plans[chosen].buses[byId("bus").selectedIndex]?.[1] ?? {};
  for (const id of ["monthly", "duration", "dispatch", "price"]) draw(id, figures[id]);
}

function card([figure, meaning]) {
  const box = element("div", meaning);
  box.prepend(element("strong", figure));
  return box;
}

function showPlan(number) {
  byId("details").hidden = !Number.isInteger(number);
  if (byId("details").hidden) return;
  const distance = (key) => Math.abs(key - number);
  chosen = Object.keys(page.plans).reduce((best, key) => (distance(key) < distance(best) ? key : best));
  const plan = page.plans[chosen];
  if (byId("plan")) byId("plan").value = chosen;
  byId("notes").replaceChildren(...plan.notes.map((note) => element("li", note)));
  byId("notes").className = plan.failed ? "notes failed" : "notes";
  byId("cards").replaceChildren(...plan.cards.map(card));
  byId("remarks").textContent = plan.remarks;
  for (const [id, rows] of Object.entries(plan.tables)) fillTable(id, rows);
  for (const id of ["cash", "costs", "diagram", "sankey", "levels"]) draw(id, plan.figures[id]);

  const bus = byId("bus").selectedOptions[0]?.textContent;
  byId("bus").replaceChildren(...plan.buses.map(([name]) => element("option", name)));
  byId("bus").selectedIndex = Math.max(plan.buses.findIndex(([name]) => name === bus), 0);
  byId("bus-part").hidden = !plan.buses.length;
  showBus();
  if (page.front) {
    const rings = page.front.data.map((trace) => trace.customdata.map((at) => (at == chosen ? 4 : 1)));
    Plotly.restyle("front", { "marker.line.width": rings, "marker.line.color": "#1c2630" });
  }
}

draw("front", page.front);
if (page.front) byId("front").on("plotly_click", ({ points: [point] }) => Number.isInteger(point.customdata) && showPlan(point.customdata));
byId("plan")?.addEventListener("change", (event) => showPlan(parseInt(event.target.value)));
byId("bus").addEventListener("change", showBus);
page.sections.forEach((figures, at) => {
  for (const figure of figures) {
    Plotly.newPlot(byId(`section-${at}`).appendChild(document.createElement("div")), { ...unpacked(figure), config: options });
  }
});
showPlan(page.leading);
