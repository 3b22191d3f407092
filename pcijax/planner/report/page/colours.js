// The ways to colour cells. Each has labels, their colours, and the label's number for each cell.

// Okabe and Ito's colours, which stay distinct under colour blindness; past them, viridis.
const DISTINCT = ["#0072b2", "#e69f00", "#5fc9a8", "#cc79a7", "#56b4e9", "#f0e442", "#8a4b00"];
const VIRIDIS = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];
const COLOURS = {
  ground: "#fbfcfd",
  ink: "#17212b",
  fault: "#b3122e",
  warning: "#9a5b00",
  none: "#98a2ad",
  faded: "#e3e8ed",
  focus: "#6a2fd0",
  otherPlan: "#6b7885",
  area: "#0b7a5a",
};

function palette(count) {
  if (count <= DISTINCT.length) return DISTINCT.slice(0, count);
  return Array.from({ length: count }, (_, i) => {
    const place = (i / (count - 1)) * (VIRIDIS.length - 1);
    const [low, high] = [VIRIDIS[Math.floor(place)], VIRIDIS[Math.ceil(place)]];
    const channels = low.map((value, at) => Math.round(value + (high[at] - value) * (place % 1)));
    return `#${channels.map((value) => value.toString(16).padStart(2, "0")).join("")}`;
  });
}

// `classOf` gives -1 for a cell that has none of the labels. Such a cell is grey.
function colouring(title, labels, without, classOf) {
  return {
    title,
    labels: [...labels, without],
    colours: [...palette(labels.length), COLOURS.none],
    classOf(cell, stage) {
      const number = classOf(cell, stage);
      return number < 0 ? labels.length : number;
    },
  };
}

const numbers = (count, first) => Array.from({ length: count }, (_, i) => String(first + i));
const EVIDENCE = ["measurements", "the model"];
const colourings = new Map();
for (const modulus of data.moduli) {
  const residue = (cell, stage) => stages[stage].pci[cell] % modulus;
  const labels = numbers(modulus, 0);
  colourings.set(`mod${modulus}`, colouring(`PCI mod ${modulus}`, labels, "no PCI", residue));
}
const evidenceOf = (cell) => EVIDENCE.indexOf(fact("basis", cell));
colourings.set("evidence", colouring("Rests on", EVIDENCE, "nothing", evidenceOf));
if (facts.has("night")) {
  const last = facts.get("night").values.reduce((most, night) => Math.max(most, night));
  const nightOf = (cell) => (fact("night", cell) ?? 0) - 1;
  colourings.set("night", colouring("Night", numbers(last, 1), "no change", nightOf));
}
