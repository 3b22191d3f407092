// The panel with all that is known of the selected cell, or of the selected pair.

const MOST_TOLD = 8;

const part = (title, ...content) => element("section", {}, element("h3", {}, title), ...content);
const chips = (title, links) => links.length > 0 && part(title, styled("p", "chips", links));
const exactly = (name) => `"${name}"`;
const rowsAbout = (table, cells) =>
  table.rows.filter((row) => cells.every((cell) => table.touches(row, (other) => other === cell)));

function whenItChanges(cell) {
  const own = data.groups.filter((group) => group.waves && group.cells.includes(cell));
  const links = own.map((group) => link({ group: group.id, table: group.table }, group.title));
  return joined(links, ", ");
}

// It is found in the whole network, so it may be a cell that the report has only the name of.
function nearestReuse(cell) {
  const { reuse, pci } = stages[shown.stage];
  const [other, km] = [reuse.cells[cell], reuse.km[cell]];
  const name = typeof other === "number" ? cellLink(other) : other;
  return other !== null && [name, ` has PCI ${pci[cell]}, at ${FORMATS.km(km)} km`];
}

function interference(cell) {
  const known = ["measured", "modelled"].filter((key) => fact(`${key}0`, cell) !== null);
  const told = known.map((key) => `${beforeAndAfter(key, cell, formatNumber)} (${key})`);
  return told.map((text) => element("div", {}, text));
}

function factList(cell, isAlone) {
  const [site, azimuth] = [fact("site", cell), fact("azimuth", cell)];
  const changes = findTable("changes");
  const [change] = isChanged[cell] ? rowsAbout(changes, [cell]) : [];
  const entries = {
    PCI: element("b", {}, beforeAndAfter("pci", cell)),
    RSI: (facts.has("rsi0") || facts.has("rsi1")) && beforeAndAfter("rsi", cell),
    Reason: change !== undefined && withLinks(changes.told(change)),
    "Roll-out": whenItChanges(cell),
    Site: site && link({ find: exactly(site), table: "cells" }, site),
    Carrier: fact("carrier", cell),
    Azimuth: azimuth !== null && `${azimuth}°`,
    Status: fact("status", cell),
    Interference: isAlone && interference(cell),
    "Rests on": isAlone && fact("basis", cell),
    "Nearest reuse": isAlone && nearestReuse(cell),
  };
  const known = Object.entries(entries).filter(([, value]) => value && value.length !== 0);
  const pairs = known.map(([label, value]) => [element("dt", {}, label), element("dd", {}, value)]);
  return element("dl", {}, pairs);
}

// The rows of one table of faults or warnings that name all of the selected cells.
function rowsTold(table, cells) {
  const rows = rowsAbout(table, cells);
  const told = rows.slice(0, MOST_TOLD).map((row) => {
    const others = table.cellsOf(row).filter((cell) => !cells.includes(cell));
    const who = [["", " with ", " of "][others.length], joined(others.map(cellLink), " and ")];
    return [element("b", {}, table.one), who, ": ", withLinks(table.told(row))];
  });
  if (rows.length > MOST_TOLD) told.push(`${table.title}: ${rows.length - MOST_TOLD} more`);
  if (table.length < table.total) told.push(`${table.title}: the list is cut, and may omit it`);
  return told.map((content) => styled("li", table.tone, content));
}

function faultsAndWarnings(cells) {
  return [null, 0, 1].map((stage) => {
    const own = tables.filter((table) => table.one && table.stage === stage);
    const items = own.flatMap((table) => rowsTold(table, cells));
    return items.length > 0 && part(`Findings${inPlan(stage)}`, styled("ul", "findings", items));
  });
}

function interfererTable(cell, stage) {
  const found = interferersOf(cell, stage);
  const column = (title, kind, value) => ({ title, kind, values: found.map(value) });
  const sources = [...new Set(found.map(({ evidence }) => evidence))];
  const columns = [
    { ...column("Interferer of", "text", () => data.names[cell]), isOnlySaved: true },
    column("Cell", "cell", ({ other }) => other),
    column("PCI", "whole", ({ other }) => stages[stage].pci[other]),
    column("Mod", "text", ({ moduli }) => moduli),
    column(found[0]?.isModelled ? "Modelled" : "Weight", "figure", ({ weight }) => weight),
    column("km", "km", ({ other }) => kmBetween(cell, other)),
    { ...column("From", "text", ({ evidence }) => evidence), isOnlySaved: true },
  ].filter(({ values }) => values.some((value) => value !== null));
  const title = `Interferers of ${data.names[cell]}`;
  const about = found.length ? `From ${sources.join(" and ")}.` : "";
  const { length } = found;
  const table = new Table({ id: "interferers", title, about, stage, length, columns });
  const key = data.layout && styled("i", stage === shown.stage ? "line" : "line dashed");
  return styled("section", "interferers", shortTable(table, [key, `Interferers${inPlan(stage)}`]));
}

function ofCell(cell) {
  const [mast, find] = [data.layout?.mast, exactly(data.names[cell])];
  const isBeside = (other) => other !== cell && isPlaced(cell) && mast[other] === mast[cell];
  const rowsElsewhere = listedTables().flatMap((table) => {
    const count = table.id !== "cells" && !table.groups && rowsAbout(table, [cell]).length;
    return count ? link({ find, table: table.id }, `${table.title}: ${formatNumber(count)}`) : [];
  });
  return [
    factList(cell, true),
    faultsAndWarnings([cell]),
    interference(cell).length > 0 && stages.map((_, stage) => interfererTable(cell, stage)),
    chips("Other cells at this position", allCells.filter(isBeside).map(cellLink)),
    chips("Rows about this cell", rowsElsewhere),
  ];
}

function ofPair(cells) {
  const km = kmBetween(...cells);
  const both = cells.map((cell) => part(cellLink(cell), factList(cell, false)));
  const apart = km !== null && styled("p", "hint", `They are ${FORMATS.km(km)} km apart.`);
  return [apart, faultsAndWarnings(cells), styled("div", "pair", both)];
}

let opener = null; // where the keyboard's focus goes when the panel closes

function closeDetails() {
  choose({ cell: [] });
  if (opener?.isConnected) opener.focus();
}

function showDetails() {
  const [cells, panel, active] = [shown.selected, byId("details"), document.activeElement];
  panel.hidden = !cells.length;
  byId("workspace").classList.toggle("selecting", cells.length > 0);
  if (!cells.length) return fill(panel);
  if (!panel.contains(active)) opener = active;
  const title = element("h2", {}, cells.map((cell) => data.names[cell]).join(" and "));
  const close = { name: "close", ariaLabel: "Close", title: "Escape", onclick: closeDetails };
  const top = styled("div", "titled", title, element("button", close, "✕"));
  refill(panel, top, cells.length > 1 ? ofPair(cells) : ofCell(cells[0]));
  panel.scrollTop = 0;
  if (active !== document.body && !active.offsetParent && !panel.contains(document.activeElement))
    panel.focus({ preventScroll: true });
}

watch(["cell", "plan", "sort"], showDetails);
document.addEventListener("keydown", (event) => {
  if (event.key !== "Escape" || !shown.selected.length) return;
  event.preventDefault(); // or the search box would be emptied too
  closeDetails();
});
