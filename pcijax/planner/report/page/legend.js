// The map's legend, which also turns colours and marks on and off.

const MOST_SWATCHES = 32;

function showLegend() {
  const { title, labels, colours, classOf } = colourings.get(shown.colour);
  const used = new Set(allCells.map((cell) => classOf(cell, shown.stage)));
  const stride = Math.ceil(labels.length / MOST_SWATCHES);
  const swatches = labels.flatMap((name, number) => {
    const isListed = /^\d/.test(name) ? number % stride === 0 : used.has(number);
    const ariaPressed = state.only === name;
    const onclick = () => choose({ only: ariaPressed ? null : name });
    const swatch = element("i", { style: `background: ${colours[number]}` });
    const properties = { onclick, name, ariaPressed, title: "Show only these" };
    return isListed ? element("button", properties, swatch, name) : [];
  });
  refill(byId("colours"), `${title}:`, oneTabStop(swatches));
  for (const box of document.querySelectorAll("#legend input"))
    box.checked = !state.hide.includes(box.value);
  const rings = shown.marked?.title ?? (shown.selected.length > 0 && "Same PCI");
  fill(byId("rings"), rings && [styled("i", "found"), rings]);
}

function connectLegend() {
  const boxes = [...document.querySelectorAll("#legend input")];
  const hidden = () => boxes.filter((box) => !box.checked).map((box) => box.value);
  for (const box of boxes) box.onchange = () => choose({ hide: hidden() });
  byId("warnings").hidden = !stages.some(({ hasWarning }) => hasWarning.includes(1));
  watch([...MARKING, "colour", "only", "hide", "cell"], showLegend);
  addEventListener("pageshow", () => setTimeout(showLegend));
}
