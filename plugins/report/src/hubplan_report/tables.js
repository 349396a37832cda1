// Tables. Names only ever become text nodes.
const ROWS_AT_ONCE = 110;
const STEPS_AT_ONCE = 24;
const byId = (id) => document.getElementById(id);

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(Boolean));
  return made;
}

const button = (text, onclick) => element("button", { type: "button", onclick }, text);

// `row` gives a row's cells, so that a long table need not be written out. It shows `size` of them, from `first` on.
function tableOf({ header, length, row, totals = [], words = [] }, { id, label, caption, size = ROWS_AT_ONCE, first = 0 }) {
  const cell = (tag, text, column, scope) => element(tag, { className: words.includes(column) ? "words" : "", ...scope }, text);
  const head = element("tr", {}, ...header.map((title, column) => cell("th", title, column, { scope: "col" })));
  const body = element("tbody");
  const table = element("table", { id, className: header.length > 9 ? "wide" : "" }, caption && element("caption", {}, caption), element("thead", {}, head), body);
  const place = element("span", { role: "status" });

  function show(from) {
    first = Math.max(Math.min(from, length - 1), 0);
    const shown = Array.from({ length: Math.min(size, length - first) }, (_, offset) => first + offset);
    const cells = (at) => row(at).map((text, column) => (column ? cell("td", text, column) : cell("th", text, 0, { scope: "row" })));
    body.replaceChildren(...shown.map((at) => element("tr", { className: totals.includes(at) ? "total" : "" }, ...cells(at))));
    place.textContent = `Rows ${first + 1} to ${first + shown.length} of ${length}`;
  }

  show(length > size ? first : 0);
  const turns = [button("Previous rows", () => show(first - size)), button("Next rows", () => first + size < length && show(first + size))];
  return element(
    "div",
    {},
    element("div", { className: "scroll", tabIndex: 0, role: "group", ariaLabel: label }, table),
    length > size && element("div", { className: "pages" }, element("span", { className: "buttons" }, ...turns), place),
  );
}

const written = (table) => ({ ...table, length: table.rows.length, row: (at) => table.rows[at] });

// A table behind a click is made when it is opened.
function behindAClick(make, open) {
  const summary = element("summary", {}, "Table");
  const details = element("details", { open }, summary, open && make());
  details.addEventListener("toggle", () => {
    if (!details.open) summary.nextSibling?.remove();
    else if (!summary.nextSibling) details.append(make());
  });
  return details;
}
