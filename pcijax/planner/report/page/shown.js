// What the state means for the network: the plan, the cells and the rows that are shown.

const FILTERS = ["plan", "carrier", "find", "group"];
const MARKING = [...FILTERS, "table", "mark"];
const shown = {};

// "pci 7" finds that PCI, and a name in quotes finds just that cell or site. Anything else is
// looked for inside names, and a bare number is also a PCI.
function matcher(query, stage) {
  const [, prefix, number] = query.match(/^(pci\s*)?(\d+)$/i) ?? [];
  const [, exact] = query.match(/^"(.*)"$/s) ?? [];
  const pci = number !== undefined && (prefix || String(+number) === number) ? +number : NaN;
  const part = query.toLowerCase();
  const fits = (name) =>
    exact === undefined ? !prefix && name.toLowerCase().includes(part) : name === exact;
  const finds = (cell) =>
    stages[stage].pci[cell] === pci || fits(data.names[cell]) || fits(fact("site", cell) ?? "");
  return { query, fits, finds };
}

const carriers = facts.get("carrier")?.words.filter(Boolean) ?? [];

// Choices that this report does not have are ignored, since a link may come from another report.
// A search covers all cells, so it takes the place of a group.
function filterOf(choices) {
  const stage = isPlan && choices.plan !== "live" ? 1 : 0;
  const carrier = carriers.includes(choices.carrier) ? choices.carrier : null;
  const search = choices.find?.trim() ? matcher(choices.find.trim(), stage) : null;
  const group = (!search && groups.get(choices.group)) || null;
  const onCarrier = (cell) => carrier === null || fact("carrier", cell) === carrier;
  const cells = search ? allCells.filter(search.finds) : group?.cells.length ? group.cells : null;
  const found = cells && cells.filter(onCarrier);
  return { stage, carrier, search, group, onCarrier, found, kept: new Map() };
}

// A list of groups stays whole when one of them is chosen, so that the next is a click away.
const groupOf = (table, filter = shown) => (table.groups ? null : filter.group);

// The rows of a table that pass the filter.
function rowsOf(table, filter = shown) {
  if (!table.section) return table.rows;
  if (!filter.kept.has(table)) filter.kept.set(table, table.rows.filter(rowTest(table, filter)));
  return filter.kept.get(table);
}

function rowTest(table, filter) {
  const [{ search, carrier, found }, group] = [filter, groupOf(table, filter)];
  const during = group?.waves && table.during;
  const isFound = found && (search || (group && !during)) && maskOf(found);
  const wanted = isFound ? (cell) => isFound[cell] : carrier !== null && filter.onCarrier;
  const namesIt = (row) =>
    search &&
    table.cellColumns.some((column) => column.cell(row) === null && search.fits(column.text(row)));
  return (row) =>
    (!during || isDuring(during, row, group.waves)) &&
    (!wanted || table.touches(row, wanted) || namesIt(row));
}

function isDuring([first, last, atEnd], row, [from, to]) {
  return first[row] <= to && last[row] >= (atEnd ? to : from);
}

function filterInWords(table) {
  const { carrier, search } = shown;
  const parts = [
    groupOf(table)?.title.replace(/^./, (first) => first.toLowerCase()),
    carrier !== null && `carrier ${carrier}`,
    search && `the search for ${search.query}`,
  ];
  return table.section ? parts.filter(Boolean).join(" and ") : "";
}

// What a table holds just now, for its heading on paper, its file and its marks on the map.
function fullTitle(table) {
  const filter = filterInWords(table);
  return table.title + inPlan(table.stage) + (filter && ` for ${filter}`);
}

function openTable(filter = shown) {
  const candidates = [state.table, ...data.firstTables].map((id) => findTable(id, filter.stage));
  return candidates.find((table) => table?.section);
}

// What the map picks out: the rows of a list that a count has opened, or else the cells found.
function marked() {
  const [table, { search, group, found }] = [openTable(), shown];
  if (!state.mark || table.id === "cells" || !table.cellColumns.length)
    return found && { title: search ? "Found" : group.title, cells: found, pairs: [] };
  const rows = rowsOf(table).map((row) => table.cellsOf(row));
  const pairs = rows.filter((cells) => cells.length === 2);
  return { title: fullTitle(table), cells: [...new Set(rows.flat())], pairs };
}

watch(FILTERS, () => Object.assign(shown, filterOf(state)));
watch(MARKING, () => Object.assign(shown, { marked: marked() }));
watch(["cell", "colour"], () => {
  shown.selected = cellsNamed(state.cell).slice(0, 2);
  shown.colour = colourings.has(state.colour) ? state.colour : DEFAULTS.colour;
});
