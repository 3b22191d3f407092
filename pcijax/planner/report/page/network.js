// What the report knows of the network. Cells go by their index, and stage 0 is the live plan.

const data = JSON.parse(byId("data").textContent);
const allCells = data.names.map((_, cell) => cell);
const cellNamed = new Map(data.names.map((name, cell) => [name, cell]));
const cellsNamed = (names) => names.flatMap((name) => cellNamed.get(name) ?? []);
const tables = data.tables.map((record) => new Table(record));
const groups = new Map(data.groups.map((group) => [group.id, group]));
const isPlan = data.stages.length > 1;
const inPlan = (stage) =>
  isPlan && stage !== null ? ` in the ${["live", "new"][stage]} plan` : "";

const inStage = (table, stage) => table.stage === null || table.stage === stage;
const findTable = (id, stage) => tables.find((table) => table.id === id && inStage(table, stage));

// The table of all cells holds what is known of each. A column with no entries is left out of it.
const facts = new Map(findTable("cells").columns.map((column) => [column.key, column]));
const fact = (key, cell) => facts.get(key)?.value(cell) ?? null;

function maskOf(cells) {
  const mask = new Uint8Array(allCells.length);
  for (const cell of cells) mask[cell] = 1;
  return mask;
}

const cellsIn = (table) => table.rows.map((row) => table.cellsOf(row));
const warnings = (stage) => tables.filter((t) => t.tone === "warning" && inStage(t, stage));
const stages = data.stages.map(({ faulty, reuse }, stage) => ({
  pci: Int32Array.from(allCells, (cell) => fact(`pci${stage}`, cell) ?? -1),
  isFaulty: maskOf(faulty),
  hasWarning: maskOf(warnings(stage).flatMap(cellsIn).flat()),
  faultPairs: cellsIn(findTable("faults", stage)).filter((cells) => cells.length === 2),
  reuse,
}));
const isChanged = maskOf(isPlan ? cellsIn(findTable("changes")).flat() : []);
const isPlaced = (cell) => data.layout !== null && data.layout.mast[cell] >= 0;

// Such as "12", or "12 → 40" where the plan changes the PCI or the RSI.
function beforeAndAfter(key, cell, format = String) {
  const values = stages.map((_, stage) => fact(key + (facts.has(`${key}1`) ? stage : 0), cell));
  return [...new Set(values)].map((own) => (own === null ? "none" : format(own))).join(" → ");
}

function kmBetween(first, second) {
  if (!isPlaced(first) || !isPlaced(second)) return null;
  const { x, y, mast, earthKm } = data.layout;
  const [a, b] = [mast[first], mast[second]];
  const km = Math.hypot(x[a] - x[b], y[a] - y[b]) / Math.cosh((y[a] + y[b]) / 2 / earthKm);
  return +km.toFixed(3);
}

// The strongest first. report/interferers.py describes how they are packed.
function interferersOf(cell, stage) {
  const { lists, kinds } = data.interferers;
  const packed = lists[stage][cell] || lists[0][cell];
  return Array.from({ length: packed.length / 3 }, (_, i) => ({
    other: cell + packed[3 * i],
    weight: packed[3 * i + 1],
    ...kinds[packed[3 * i + 2]],
  }));
}
