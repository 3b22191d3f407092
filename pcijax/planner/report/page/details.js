// The panel with all that is known of the selected cell, or of the selected pair.

const MOST_TOLD = 8;

const part = (title, ...content) => element("section", {}, element("h3", {}, title), ...content);
const rowsAbout = (table, test) => table.rows.filter((row) => table.touches(row, test));
const exactly = (name) => `"${name}"`;

function whenItChanges(cell) {
  const own = data.groups.filter((group) => group.waves && group.cells.includes(cell));
  return joined(
    own.map((group) => link({ group: group.id, table: group.table }, group.title)),
    ", ",
  );
}

function nearestReuse(cell) {
  const { pci } = stages[shown.stage];
  const reuses = allCells.filter(
    (other) =>
      other !== cell &&
      pci[other] === pci[cell] &&
      pci[cell] >= 0 &&
      fact("carrier", other) === fact("carrier", cell) &&
      kmBetween(cell, other) !== null,
  );
  const [nearest] = reuses.sort((a, b) => kmBetween(cell, a) - kmBetween(cell, b));
  return nearest === undefined
    ? []
    : [cellLink(nearest), ` has PCI ${pci[cell]}, at ${kmBetween(cell, nearest).toFixed(2)} km`];
}

function interference(cell) {
  const known = ["measured", "modelled"].filter((key) => fact(`${key}0`, cell) !== null);
  return known.map((key) =>
    element("div", {}, `${beforeAndAfter(key, cell, formatNumber)} (${key})`),
  );
}

function factList(cell, isAlone) {
  const [site, azimuth] = [fact("site", cell), fact("azimuth", cell)];
  const changes = findTable("changes");
  const [change] = isChanged[cell] ? rowsAbout(changes, (other) => other === cell) : [];
  const entries = {
    PCI: element("b", {}, beforeAndAfter("pci", cell)),
    RSI: (facts.has("rsi0") || facts.has("rsi1")) && beforeAndAfter("rsi", cell),
    Reason:
      change !== undefined &&
      withLinks(changes.columns.find(({ key }) => key === "reason").text(change)),
    "Roll-out": whenItChanges(cell),
    Site: site && link({ find: exactly(site), table: "cells" }, site),
    Carrier: fact("carrier", cell),
    Azimuth: azimuth !== null && `${azimuth}°`,
    Status: fact("status", cell),
    ...(isAlone && {
      Interference: interference(cell),
      "Rests on": fact("basis", cell),
      "Nearest reuse": nearestReuse(cell),
    }),
  };
  const known = Object.entries(entries).filter(([, value]) => value && value.length !== 0);
  return element(
    "dl",
    {},
    known.map(([label, value]) => [element("dt", {}, label), element("dd", {}, value)]),
  );
}

// The faults that name all of the selected cells.
function faultList(cells, stage) {
  const { faults } = stages[stage];
  const rows = faults.rows.filter((row) =>
    cells.every((cell) => faults.touches(row, (other) => other === cell)),
  );
  const text = (key, row) => faults.columns.find((column) => column.key === key)?.text(row) ?? "";
  const told = rows.slice(0, MOST_TOLD).map((row) => {
    const others = faults.cellsOf(row).filter((cell) => !cells.includes(cell));
    const who = others.length > 0 && [
      others.length > 1 ? " of " : " with ",
      joined(others.map(cellLink), " and "),
    ];
    return element(
      "li",
      {},
      element("b", {}, text("kind", row)),
      who,
      ": ",
      withLinks(text("detail", row)),
    );
  });
  const more =
    rows.length > told.length &&
    element("li", {}, `There are ${formatNumber(rows.length - told.length)} more.`);
  const unlisted =
    faults.length < faults.total &&
    cells.every((cell) => stages[stage].isFaulty[cell]) &&
    element("li", {}, "The report's list of faults is cut, so some may be missing here.");
  return (
    (rows.length > 0 || unlisted) &&
    part(`Faults${inPlan(stage)}`, element("ul", { className: "faults" }, told, more, unlisted))
  );
}

function interfererTable(cell, stage) {
  const found = interferersOf(cell, stage);
  const column = (title, kind, value) => ({ title, kind, values: found.map(value) });
  const km = (other) =>
    kmBetween(cell, other) === null ? null : +kmBetween(cell, other).toFixed(3);
  const table = new Table({
    id: "interferers",
    title: isPlan ? `Interferers${inPlan(stage)}` : "Strongest interferers",
    stage,
    isSummary: true,
    length: found.length,
    columns: [
      column("Cell", "cell", ({ other }) => other),
      column("PCI", "whole", ({ other }) => stages[stage].pci[other]),
      column("Mod", "text", ({ moduli }) => moduli),
      column(found[0]?.isModelled ? "Modelled" : "Weight", "figure", ({ weight }) => weight),
      column("km", "km", ({ other }) => km(other)),
      column("From", "text", ({ evidence }) => evidence),
    ].filter(({ values }) => values.some((value) => value !== null)),
  });
  const key =
    data.layout && element("i", { className: stage === shown.stage ? "line" : "line dashed" });
  return element("section", { className: "interferers" }, shortTable(table, [key, table.title]));
}

function samePosition(cell) {
  const mast = data.layout?.mast;
  const others = isPlaced(cell)
    ? allCells.filter((other) => other !== cell && mast[other] === mast[cell])
    : [];
  return (
    others.length > 0 &&
    part("Other cells at this position", element("p", { className: "chips" }, others.map(cellLink)))
  );
}

function otherTables(cell) {
  const counts = listedTables()
    .filter((table) => table.id !== "cells" && !table.groups && !table.isSummary)
    .map((table) => [table, rowsAbout(table, (other) => other === cell).length])
    .filter(([, count]) => count);
  const links = counts.map(([table, count]) =>
    link(
      { find: exactly(data.names[cell]), table: table.id },
      `${table.title}: ${formatNumber(count)}`,
    ),
  );
  return (
    links.length > 0 && part("Rows about this cell", element("p", { className: "chips" }, links))
  );
}

function ofCell(cell) {
  const each = (build) => stages.map((_, stage) => build(stage));
  return [
    factList(cell, true),
    each((stage) => faultList([cell], stage)),
    fact("basis", cell) !== "nothing" && each((stage) => interfererTable(cell, stage)),
    samePosition(cell),
    otherTables(cell),
  ];
}

function ofPair(cells) {
  const km = kmBetween(...cells);
  return [
    km !== null && element("p", { className: "hint" }, `They are ${km.toFixed(2)} km apart.`),
    stages.map((_, stage) => faultList(cells, stage)),
    element(
      "div",
      { className: "pair" },
      cells.map((cell) => part(cellLink(cell), factList(cell, false))),
    ),
  ];
}

let opener = null; // where the keyboard's focus goes when the panel closes

function closeDetails() {
  choose({ cell: [] }, { step: true });
  if (opener?.isConnected) opener.focus();
}

function showDetails() {
  const [cells, panel, active] = [shown.selected, byId("details"), document.activeElement];
  if (cells.length && !panel.contains(active)) opener = active;
  panel.hidden = !cells.length;
  byId("workspace").classList.toggle("selecting", cells.length > 0);
  const title = element("h2", {}, cells.map((cell) => data.names[cell]).join(" and "));
  const close = element(
    "button",
    { name: "close", ariaLabel: "Close", title: "Close (Escape)", onclick: closeDetails },
    "✕",
  );
  refill(
    panel,
    cells.length > 0 && [
      element("div", { className: "titled" }, title, close),
      cells.length > 1 ? ofPair(cells) : ofCell(cells[0]),
    ],
  );
  panel.scrollTop = 0;
  const lostFocus =
    active !== document.body && !active.offsetParent && !panel.contains(document.activeElement);
  if (cells.length && lostFocus) panel.focus({ preventScroll: true });
}

watch(["cell", "plan", "sort"], showDetails);
document.addEventListener("keydown", (event) => {
  if (event.key !== "Escape" || !shown.selected.length) return;
  event.preventDefault(); // or the search box would be emptied too
  closeDetails();
});
