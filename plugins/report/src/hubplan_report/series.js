// The page's data, and its series over time. packing.py says how those are stored.
const { arrays, page } = JSON.parse(document.getElementById("data").textContent);

async function inflated({ changes, decimals, gaps }) {
  const packed = Uint8Array.from(atob(changes), (letter) => letter.charCodeAt(0));
  const stream = new Response(packed).body.pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const width = decimals === undefined ? 8 : 4;
  const count = planes.length / width;
  const bytes = new Uint8Array(planes.length);
  for (let plane = 0; plane < width; plane++) {
    for (let at = 0; at < count; at++) bytes[at * width + plane] = planes[plane * count + at];
  }
  let sum = 0;
  if (decimals === undefined) return new Float64Array(bytes.buffer).map((change) => (sum += change));
  const values = Float64Array.from(new Uint32Array(bytes.buffer), (change) => {
    sum += change % 2 ? -(change + 1) / 2 : change / 2;
    return decimals > 0 ? sum / 10 ** decimals : sum * 10 ** -decimals;
  });
  for (const at of gaps) values[at] = NaN;
  return values;
}

// A fresh copy of some of the data, with its arrays put back.
async function unpacked(value) {
  const text = JSON.stringify(value);
  const wanted = new Set(Array.from(text.matchAll(/\{"\$array":(\d+)\}/g), (found) => Number(found[1])));
  const found = new Map(await Promise.all([...wanted].map(async (at) => [at, await inflated(arrays[at])])));
  return JSON.parse(text, (_, inner) => (inner?.$array === undefined ? inner : found.get(inner.$array)));
}

const plain = (name) => name.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");
const numbers = new Intl.NumberFormat("en", { maximumSignificantDigits: 7 });
const formatted = (value) => (Number.isNaN(value) ? "–" : numbers.format(value));

// One chart's steps. What a component feeds and what it draws are two traces, and one column here.
class Series {
  constructor({ figure, steps, unit }) {
    Object.assign(this, steps, { unit, edges: figure.data[0].x, length: steps.times.length, columns: new Map() });
    for (const { name, y } of figure.data) {
      const other = this.columns.get(plain(name));
      this.columns.set(plain(name), other ? other.map((value, at) => value + y[at]) : y);
    }
  }

  label(step) {
    const time = new Date(this.times[step]).toISOString().slice(this.isDated ? 0 : 11, 16).replace("T", " ");
    return `${this.periods.findLast(([first]) => first <= step)?.[1] ?? ""} ${time}`.trim();
  }

  // The step that a place on the x axis lies in.
  stepAt(x) {
    return Math.min(Math.max(this.edges.findLastIndex((edge) => edge <= x), 0), this.length - 1);
  }

  // What is idle is left out, unless it is all that the chart has.
  reading(step) {
    const active = [...this.columns].filter(([, values]) => values[step] || this.columns.size === 1);
    return [this.label(step), ...active.map(([name, values]) => `${name}: ${formatted(values[step])} ${this.unit}`)];
  }

  get table() {
    const row = (step) => [this.label(step), ...[...this.columns.values()].map((values) => formatted(values[step]))];
    return { header: ["Start", ...[...this.columns.keys()].map((name) => `${name} (${this.unit})`)], length: this.length, row };
  }
}

// `titled` has pairs of a part over time, and a function that gives the title of each of its columns.
async function download(name, titled) {
  const all = await Promise.all(titled.map(async ([part, title]) => [new Series(await unpacked(part)), title]));
  const columns = all.flatMap(([series, title]) => [...series.columns].map(([own, values]) => [`${title(own)} (${series.unit})`, values]));
  const quoted = (text) => `"${text.replace(/^\s*[=+\-@]/, "'$&").replaceAll('"', '""')}"`; // never as a formula
  const [[first]] = all;
  const lines = [["Start", "Hours that it stands for", ...columns.map(([title]) => title)].map(quoted)];
  for (let step = 0; step < first.length; step++) {
    lines.push([quoted(first.label(step)), first.weights[step], ...columns.map(([, values]) => (Number.isNaN(values[step]) ? "" : values[step]))]);
  }
  const href = URL.createObjectURL(new Blob(["\ufeff", lines.join("\r\n")], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: `${name}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
