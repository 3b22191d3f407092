// The report's data, what the reader has chosen to see of it, and small helpers.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const allCells = data.names.map((_, cell) => cell);
const isPlan = data.changes !== null;

const state = {
  stage: data.stages.at(-1),
  carrier: -1,
  modulus: 3,
  residue: null, // the only one in full colour, if any
  markFaults: true,
  markChanges: true,
  matches: null, // a mask of the cells that the search found
  selected: [], // one cell, or a pair
};

function maskOf(cells) {
  const mask = new Uint8Array(allCells.length);
  for (const cell of cells) mask[cell] = 1;
  return mask;
}

const isLocked = maskOf(data.locked);
const reasonOf = new Map(
  data.changes?.cell.map((cell, row) => [cell, data.changes.reasons[data.changes.reason[row]]]),
);
for (const stage of data.stages) {
  stage.isFaulty = maskOf(stage.faulty);
  for (const section of stage.sections) {
    section.rows = section.rows.map(([first, second, detail, weight, km, inherited]) => (
      { first, second, detail, weight, km, inherited, title: section.title }
    ));
  }
  stage.faults = stage.sections.flatMap((section) => (section.isFault ? section.rows : []));
}

const siteOf = (cell) => data.siteNames[data.site[cell]];
const carrierOf = (cell) => data.carrierNames[data.carrier[cell]];
const pciOf = (cell, stage = state.stage) => (stage.pci[cell] < 0 ? null : stage.pci[cell]);
const onCarrier = (cell) => state.carrier < 0 || data.carrier[cell] === state.carrier;
const cellsOf = (finding) => [finding.first, finding.second].filter((cell) => cell !== null);

function pciText(cell) {
  const stages = reasonOf.has(cell) ? data.stages : [state.stage];
  return `PCI ${stages.map((stage) => pciOf(cell, stage) ?? "none").join(" → ")}`;
}

// "pci 7" finds that PCI. Anything else is looked for in names; a bare number is also a PCI.
function findCells(query) {
  const [, prefix, number] = query.match(/^(pci\s*)?(\d+)$/) ?? [];
  const pci = number !== undefined && (prefix || String(+number) === number) ? +number : NaN;
  const named = (name) => !prefix && name.toLowerCase().includes(query);
  const sites = data.siteNames.map(named);
  return allCells.filter((cell) => onCarrier(cell)
    && (state.stage.pci[cell] === pci || sites[data.site[cell]] || named(data.names[cell])));
}

// Strings among the children become text nodes, so a name is never read as markup.
function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function formatNumber(value) {
  const digits = value >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 4 };
  return value.toLocaleString("en", digits);
}

// Okabe and Ito's colours, which stay distinct under colour blindness; past them, viridis.
const DISTINCT = ["#0072b2", "#e69f00", "#5fc9a8", "#cc79a7", "#56b4e9", "#f0e442", "#8a4b00"];
const VIRIDIS = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];
const COLOURS = {
  ground: "#fbfcfd", ink: "#17212b", fault: "#b3122e", noPci: "#98a2ad", faded: "#e3e8ed", focus: "#6a2fd0",
};

function residueColours(modulus) {
  if (modulus <= DISTINCT.length) return DISTINCT.slice(0, modulus);
  return Array.from({ length: modulus }, (_, residue) => {
    const place = (residue / (modulus - 1)) * (VIRIDIS.length - 1);
    const [low, high] = [VIRIDIS[Math.floor(place)], VIRIDIS[Math.ceil(place)]];
    const channels = low.map((value, i) => Math.round(value + (high[i] - value) * (place % 1)));
    return `#${channels.map((value) => value.toString(16).padStart(2, "0")).join("")}`;
  });
}
