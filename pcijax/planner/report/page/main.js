// Starts the page.

const map = data.layout && new SectorMap(byId("map"));
if (map) {
  map.resize();
  connectGestures(map);
  connectLegend();
}
connectControls();
connectPrinting(map);
for (const sentence of document.querySelectorAll(".sentences li, .sentence, .sentence strong"))
  for (const node of [...sentence.childNodes])
    if (node instanceof Text) node.replaceWith(...withLinks(node.data));
followAddress();
if (location.hash.length > 1) bringIntoView(map ? "explorer" : "tables");
