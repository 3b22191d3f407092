// Starts the page.

const map = data.layout && new SectorMap(byId("map"));
if (map) {
  map.resize();
  connectGestures(map);
  connectLegend();
}
connectControls();
connectPrinting(map);
for (const sentence of document.querySelectorAll(".sentences li"))
  fill(sentence, withLinks(sentence.textContent));
followAddress();
if (shown.selected.length || shown.group) bringIntoView(map ? "explorer" : "tables");
