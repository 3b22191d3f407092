// Connects the controls to the map and the tables.

const MOST_SWATCHES = 32;
const MOST_FAULTS_TOLD = 8;

const map = data.layout && new SectorMap(byId("map"), (selected) => restyle({ selected }));
const tables = new Tables((selected) => {
  if (!map) return;
  restyle({ selected });
  map.fit(selected);
  byId("explorer").scrollIntoView({ block: "nearest" });
});
const stageButtons = [...document.querySelectorAll("#stages button")];

// For changes that concern the map alone.
function restyle(changes) {
  Object.assign(state, changes);
  if (!map) return;
  map.restyle();
  showLegend();
  showDetails();
}

// For changes in which cells, or which plan, the whole page shows. Returns the cells found.
function refilter(changes) {
  Object.assign(state, changes);
  const query = byId("search").value.trim().toLowerCase();
  const found = query ? findCells(query) : [];
  byId("matches").textContent = query && `${formatNumber(found.length)} found`;
  stageButtons.forEach((button, i) => { button.ariaPressed = data.stages[i] === state.stage; });
  restyle({ matches: query ? maskOf(found) : null, selected: state.selected.filter(onCarrier) });
  tables.refresh();
  return found;
}

function search() {
  const found = refilter({ selected: [] });
  if (found.length === 1) restyle({ selected: found });
  map?.fit(found);
}

function showLegend() {
  const { modulus } = state;
  const swatch = (colour, residue, label = String(residue)) => {
    const onclick = () => restyle({ residue: state.residue === residue ? null : residue });
    const properties = { onclick, ariaPressed: state.residue === residue, title: "Show only these" };
    return element("button", properties, element("i", { style: `background: ${colour}` }), label);
  };
  const stride = Math.ceil(modulus / MOST_SWATCHES);
  byId("residues").replaceChildren(
    `PCI mod ${modulus}:`,
    ...residueColours(modulus).flatMap((colour, residue) => (residue % stride ? [] : swatch(colour, residue))),
    state.stage.pci.includes(-1) ? swatch(COLOURS.noPci, modulus, "no PCI") : "",
  );
}

function showDetails() {
  byId("details").hidden = !state.selected.length;
  byId("details").replaceChildren(...state.selected.flatMap((cell) => {
    const facts = [
      siteOf(cell) && `Site ${siteOf(cell)}`,
      carrierOf(cell) && `carrier ${carrierOf(cell)}`,
      data.azimuth[cell] !== null && `${data.azimuth[cell]}°`,
      isLocked[cell] && "locked",
      data.layout.mast[cell] < 0 && "no position",
    ];
    const faults = state.stage.faults.filter(({ first, second }) => first === cell || second === cell);
    const told = faults.slice(0, MOST_FAULTS_TOLD).map((fault) => {
      const other = cellsOf(fault).find((each) => each !== cell);
      return `${fault.title}: ${other === undefined ? fault.detail : data.names[other]}`;
    });
    if (told.length < faults.length) told.push(`and ${formatNumber(faults.length - told.length)} more`);
    return [
      element("p", {}, element("b", {}, data.names[cell]), ` · ${pciText(cell)}`),
      element("p", {}, facts.filter(Boolean).join(" · ")),
      element("p", {}, reasonOf.get(cell) ?? ""),
      ...told.map((text) => element("p", { className: "faulty" }, text)),
    ];
  }), element("p", { className: "hint" }, state.matches ? "" : "Violet rings: same PCI and carrier."));
}

stageButtons.forEach((button, i) => { button.onclick = () => refilter({ stage: data.stages[i] }); });
data.carrierNames.forEach((name, i) => byId("carrier").add(new Option(name || "No carrier", i)));
byId("carrier").hidden = data.carrierNames.length < 2;
byId("carrier").onchange = ({ target }) => refilter({ carrier: +target.value });
let typing;
byId("search").oninput = () => {
  clearTimeout(typing);
  typing = setTimeout(search, 150);
};
if (map) {
  for (const modulus of data.moduli) {
    byId("modulus").add(new Option(`Colour: PCI mod ${modulus}`, modulus, false, modulus === state.modulus));
  }
  byId("modulus").onchange = ({ target }) => restyle({ modulus: +target.value, residue: null });
  byId("mark-faults").onchange = ({ target }) => restyle({ markFaults: target.checked });
  if (isPlan) byId("mark-changes").onchange = ({ target }) => restyle({ markChanges: target.checked });
  const unplaced = allCells.length - map.painter.placed.length;
  byId("unplaced").textContent = unplaced ? `Not shown, for lack of a position: ${formatNumber(unplaced)}` : "";
}
refilter({});
