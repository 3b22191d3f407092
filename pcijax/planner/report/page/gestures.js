// The mouse, touch and keyboard gestures of the map.

// Where several cells lie under one point, each further click selects the next of them.
function selectNext(cells) {
  const next = cells[(cells.indexOf(shown.selected[0]) + 1) % cells.length];
  select(cells.length ? [next] : []);
}

function showTooltip(map, x, y) {
  const [[cell], tooltip] = [map.sectors.cellsAt(x, y), byId("tooltip")];
  tooltip.hidden = cell === undefined;
  if (tooltip.hidden) return;
  tooltip.textContent = `${data.names[cell]} · PCI ${beforeAndAfter("pci", cell)}`;
  const onLeft = x < map.view.width / 2;
  tooltip.style.left = onLeft ? `${x + 12}px` : "";
  tooltip.style.right = onLeft ? "" : `${map.view.width - x + 12}px`;
  tooltip.style.top = `${Math.max(y - 28, 0)}px`;
}

function followPointers(map) {
  const { canvas } = map;
  const pressed = new Map();
  const hideTooltip = () => {
    byId("tooltip").hidden = true;
  };
  let [travelled, slack] = [0, 0];
  canvas.onpointerdown = (event) => {
    if (event.button) return;
    canvas.setPointerCapture(event.pointerId);
    pressed.set(event.pointerId, [event.offsetX, event.offsetY]);
    [travelled, slack] = [0, event.pointerType === "touch" ? 16 : 7];
    hideTooltip();
  };
  canvas.onpointermove = ({ pointerId, offsetX: x, offsetY: y }) => {
    if (!pressed.has(pointerId)) return showTooltip(map, x, y);
    const [oldX, oldY] = pressed.get(pointerId);
    const [, anchor] = [...pressed].find(([id]) => id !== pointerId) ?? [];
    const gap = (left, top) => Math.hypot(left - anchor[0], top - anchor[1]) + 1;
    pressed.set(pointerId, [x, y]);
    travelled += Math.hypot(x - oldX, y - oldY);
    return anchor ? map.zoom(gap(x, y) / gap(oldX, oldY), ...anchor) : map.pan(x - oldX, y - oldY);
  };
  canvas.onpointerup = canvas.onpointercancel = (event) => pressed.delete(event.pointerId);
  canvas.onpointerleave = hideTooltip;
  canvas.onclick = (event) =>
    travelled < slack && selectNext(map.sectors.cellsAt(event.offsetX, event.offsetY, slack));
  canvas.ondblclick = (event) => map.zoom(2, event.offsetX, event.offsetY);
  canvas.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      hideTooltip();
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
      map.zoom(Math.exp(-pixels / 400), event.offsetX, event.offsetY);
    },
    { passive: false },
  );
}

// The cells of the mast that is nearest to the middle of the map.
function cellsInTheMiddle({ sectors, view }) {
  const distance = (cell) => Math.hypot(sectors.x[cell] - view.x, sectors.y[cell] - view.y);
  const least = sectors.inView.reduce(
    (nearest, cell) => Math.min(nearest, distance(cell)),
    Infinity,
  );
  return [...sectors.inView].filter((cell) => distance(cell) === least);
}

function followKeys(map) {
  const actions = {
    ArrowLeft: () => map.pan(80, 0),
    ArrowRight: () => map.pan(-80, 0),
    ArrowUp: () => map.pan(0, 80),
    ArrowDown: () => map.pan(0, -80),
    "+": () => map.zoom(1.6),
    "=": () => map.zoom(1.6),
    "-": () => map.zoom(1 / 1.6),
    Enter: () => selectNext(cellsInTheMiddle(map)),
  };
  map.canvas.onkeydown = (event) => {
    if (!(event.key in actions) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    actions[event.key]();
  };
}

function connectGestures(map) {
  followPointers(map);
  followKeys(map);
  byId("zoom-in").onclick = () => map.zoom(1.6);
  byId("zoom-out").onclick = () => map.zoom(1 / 1.6);
  byId("zoom-fit").onclick = () => {
    map.fitAll();
    map.pan(0, 0);
  };
}
