// What the state means for the network: the plan, the cells and the rows that are shown.

const FILTERS = ["plan", "carrier", "find", "group"];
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
  return {
    fits,
    finds: (cell) =>
      stages[stage].pci[cell] === pci || fits(data.names[cell]) || fits(fact("site", cell) ?? ""),
  };
}

const carriers = facts.get("carrier")?.words.filter(Boolean) ?? [];

// Choices that this report does not have are ignored, since a link may come from another report.
function filterOf(choices) {
  const stage = isPlan && choices.plan !== "live" ? 1 : 0;
  const carrier = carriers.includes(choices.carrier) ? choices.carrier : null;
  const search = choices.find?.trim() ? matcher(choices.find.trim(), stage) : null;
  const group = groups.get(choices.group) ?? null;
  const onCarrier = (cell) => carrier === null || fact("carrier", cell) === carrier;
  const sought =
    search || carrier !== null
      ? maskOf(allCells.filter((cell) => onCarrier(cell) && (!search || search.finds(cell))))
      : null;
  const member = group?.cells.length ? maskOf(group.cells) : null;
  const found =
    search || member
      ? allCells.filter((cell) => (!sought || sought[cell]) && (!member || member[cell]))
      : null;
  return { stage, carrier, search, group, onCarrier, sought, member, found, kept: new Map() };
}

// The rows of a table that pass the filter.
function rowsOf(table, filter = shown) {
  if (!filter.kept.has(table)) filter.kept.set(table, table.rows.filter(rowTest(table, filter)));
  return filter.kept.get(table);
}

function rowTest(table, { search, group, sought, member }) {
  if (table.isSummary) return () => true;
  const during = group?.waves && table.during;
  // A list of groups stays whole when one of them is chosen, so that the next is a click away.
  const within = during || table.groups ? null : member;
  const wanted = (cell) => (!sought || sought[cell]) && (!within || within[cell]);
  const namesIt = (row) =>
    search &&
    table.cellColumns.some((column) => column.cell(row) === null && search.fits(column.text(row)));
  return (row) =>
    (!during || isDuring(during, row, group.waves)) &&
    (!(sought || within) || table.touches(row, wanted) || namesIt(row));
}

function isDuring({ first, last, atEnd }, row, [from, to]) {
  return first[row] <= to && last[row] >= (atEnd ? to : from);
}

function filterInWords() {
  const { carrier, search, group } = shown;
  return [
    group?.title.replace(/^./, (first) => first.toLowerCase()),
    carrier !== null && `carrier ${carrier}`,
    search && `the search for ${state.find.trim()}`,
  ]
    .filter(Boolean)
    .join(" and ");
}

watch(FILTERS, () => Object.assign(shown, filterOf(state)));
watch(["cell", "colour"], () => {
  shown.selected = state.cell
    .map((name) => cellNamed.get(name))
    .filter((cell) => cell !== undefined)
    .slice(0, 2);
  shown.colour = colourings.has(state.colour) ? state.colour : DEFAULTS.colour;
});
