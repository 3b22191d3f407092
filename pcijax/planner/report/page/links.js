// Links within the page. Each is a part of an address, and all of them are followed here.

const link = (choices, ...children) => element("a", { href: addressOf(choices) }, ...children);

// A short name is not broken at its hyphen.
function cellLink(cell) {
  const name = data.names[cell];
  const className = name.length <= 16 ? "short" : "";
  return Object.assign(link({ cell: [name] }, name), { className });
}

// Brings a part of the page into view. On a wide screen, the workspace shows all its parts at once.
function bringIntoView(id) {
  const isWide = getComputedStyle(byId("workspace")).getPropertyValue("--wide");
  byId(isWide ? "workspace" : id).scrollIntoView({ block: isWide ? "nearest" : "start" });
}

function select(cells, choices = {}) {
  const carrier = cells.every(shown.onCarrier) ? state.carrier : null;
  choose({ cell: cells.map((cell) => data.names[cell]), carrier, ...choices });
}

function goToCells(cells) {
  select(cells, { at: null });
  bringIntoView(data.layout ? "explorer" : "details");
}

// A link to a table clears the filters that it does not name, so the list agrees with its count.
function goToTable(choices) {
  const cleared = { find: null, group: null, carrier: null, mark: null, page: null, at: null };
  choose({ ...cleared, ...(!choices.find && { cell: [] }), ...choices });
  bringIntoView("tables");
  const first = byId("main-table").querySelector("tr[tabindex]") ?? byId("main-table");
  first.focus({ preventScroll: true });
}

document.addEventListener("click", (event) => {
  const anchor = event.target.closest("a[href^='#']");
  if (!anchor || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  const choices = parseAddress(anchor.getAttribute("href"));
  if (choices.cell) goToCells(cellsNamed(choices.cell));
  else goToTable(choices);
});

// A name that could as well be a figure or a plain word of the sentence is not made a link.
const AMBIGUOUS = /^(\d{1,4}|[\d,]*[.,]\d+|[A-Z]?[a-z]*|PCI|RSI|SSS)$/;
const nameLengths = [...new Set(data.names.map((name) => name.length))].sort((a, b) => b - a);

// An option such as --max-changes is not broken at its hyphens.
const withOptions = (text) =>
  text.split(/(--[a-z-]+)/).map((part, i) => (i % 2 ? element("code", {}, part) : part));

// A sentence, with each cell that it names as a link.
function withLinks(text) {
  const endsName = (at) => /^($|[\s,;:)]|\.(\s|$))/.test(text.slice(at, at + 2));
  const parts = [];
  let done = 0;
  for (const { index } of text.matchAll(/^|[\s(]/g)) {
    const start = /[\s(]/.test(text[index] ?? "") ? index + 1 : index;
    const isName = (word) =>
      cellNamed.has(word) && !AMBIGUOUS.test(word) && endsName(start + word.length);
    const name =
      start >= done && nameLengths.map((length) => text.slice(start, start + length)).find(isName);
    if (!name) continue;
    parts.push(withOptions(text.slice(done, start)), cellLink(cellNamed.get(name)));
    done = start + name.length;
  }
  return [...parts, withOptions(text.slice(done))].flat();
}
