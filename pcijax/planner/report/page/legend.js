// The map's legend, which also turns colours and marks on and off.

const MOST_SWATCHES = 32;

function showLegend() {
  const { title, labels, colours, classOf } = colourings.get(shown.colour);
  const used = new Set(allCells.map((cell) => classOf(cell, shown.stage)));
  const stride = Math.ceil(labels.length / MOST_SWATCHES);
  const swatches = labels.map((label, number) => {
    const isListed = /^\d/.test(label) ? number % stride === 0 : used.has(number);
    const onclick = () => choose({ only: state.only === label ? null : label });
    const properties = {
      onclick,
      name: label,
      ariaPressed: state.only === label,
      title: "Show only these",
    };
    return (
      isListed &&
      element(
        "button",
        properties,
        element("i", { style: `background: ${colours[number]}` }),
        label,
      )
    );
  });
  refill(byId("colours"), `${title}:`, swatches);
  for (const box of document.querySelectorAll("#legend input"))
    box.checked = !state.hide.includes(box.value);
  const rings = shown.found
    ? shown.search
      ? "Found"
      : shown.group.title
    : shown.selected.length > 0 && "Same PCI";
  fill(byId("rings"), rings && [element("i", { className: "found" }), rings]);
}

function connectLegend() {
  const boxes = [...document.querySelectorAll("#legend input")];
  for (const box of boxes) {
    box.onchange = () =>
      choose({ hide: boxes.filter((each) => !each.checked).map((each) => each.value) });
  }
  const unplaced = allCells.filter((cell) => !isPlaced(cell)).length;
  fill(
    byId("unplaced"),
    unplaced > 0 &&
      link({ group: "unplaced", table: "cells" }, `${counted(unplaced, "cell")} with no position`),
  );
  watch([...FILTERS, "colour", "only", "hide", "cell"], showLegend);
  addEventListener("pageshow", () => setTimeout(showLegend));
}
