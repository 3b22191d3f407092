// What the map draws over the cells: the area's border, the labels and the scale.

function stroke(context, colour, width, dashes = []) {
  context.strokeStyle = colour;
  context.lineWidth = width;
  if (dashes.length) context.setLineDash(dashes);
  context.stroke();
  if (dashes.length) context.setLineDash([]);
}

function polygon(context, corners) {
  context.beginPath();
  for (const corner of corners) context.lineTo(...corner);
  context.closePath();
}

function drawArea(context, { x, y, scale, width, height }) {
  const place = (at) => [(at[0] - x) * scale + width / 2, (y - at[1]) * scale + height / 2];
  for (const border of data.layout.borders) {
    polygon(context, border.map(place));
    stroke(context, COLOURS.area, 2.5);
  }
}

// The `named` cells get their name and PCI. Others get their PCI where there is room.
function drawLabels(context, sectors, named, isFaded) {
  context.font = "11px Arial, sans-serif";
  Object.assign(context, { textAlign: "center", textBaseline: "middle" });
  const { pci } = stages[shown.stage];
  const taken = named.map((cell) => ({ at: sectors.centre(cell), width: 12 }));
  const isFree = ([x, y], width) =>
    taken.every(
      ({ at, width: other }) =>
        Math.abs(at[0] - x) >= (other + width) / 2 || Math.abs(at[1] - y) >= 14,
    );
  const write = (text, [x, y], width, paper, ink) => {
    taken.push({ at: [x, y], width });
    context.fillStyle = paper;
    context.fillRect(x - width / 2, y - 7, width, 14);
    context.fillStyle = ink;
    context.fillText(text, x, y + 0.5);
  };
  for (const cell of named) {
    const text = `${data.names[cell]} · ${pci[cell] < 0 ? "no PCI" : pci[cell]}`;
    const width = context.measureText(text).width + 8;
    const colours = shown.selected.includes(cell)
      ? [COLOURS.focus, "#fff"]
      : ["#ece4fb", COLOURS.ink];
    const at = placesAround(sectors, cell, named, width).find((place) => isFree(place, width));
    if (!at) continue;
    const [x, y] = sectors.centre(cell);
    context.beginPath();
    context.moveTo(x, y);
    context.lineTo(Math.min(Math.max(x, at[0] - width / 2), at[0] + width / 2), at[1]);
    stroke(context, COLOURS.none, 1);
    write(text, at, width, ...colours);
  }
  // A named cell covers the other carriers of its mast, whose PCIs must not seem to be its own.
  const { mast } = data.layout;
  const isCovered = (cell) =>
    named.some(
      (other) => mast[other] === mast[cell] && sectors.shrink[other] > sectors.shrink[cell],
    );
  for (const cell of sectors.isDense ? [] : sectors.inView) {
    if (sectors.radius(cell) < RADIUS.labelled || pci[cell] < 0 || isFaded(cell) || isCovered(cell))
      continue;
    const ink = named.length ? COLOURS.none : COLOURS.ink;
    const [at, width] = [sectors.centre(cell), pci[cell] > 999 ? 28 : 22];
    if (isFree(at, width)) write(pci[cell], at, width, "#ffffffd9", ink);
  }
}

// Where a cell's name may stand. The places farthest from the other named cells come first.
function placesAround(sectors, cell, named, width) {
  const [[x, y], gap] = [sectors.centre(cell), 0.35 * sectors.radius(cell, RADIUS.named) + 9];
  const others = named.filter((other) => other !== cell).map((other) => sectors.centre(other));
  const crowding = ([east, south]) =>
    others.reduce(
      (sum, at) => sum + 1 / (1 + Math.hypot(at[0] - x - gap * east, at[1] - y - gap * south)),
      0,
    );
  const isInside = ([left]) =>
    Math.abs(left - sectors.view.width / 2) <= (sectors.view.width - width) / 2;
  return [[0, -1], [0, 1], [1, 0], [-1, 0], [0.8, -0.8], [0.8, 0.8], [-0.8, -0.8], [-0.8, 0.8]]
    .sort((a, b) => crowding(a) - crowding(b))
    .map(([east, south]) => [x + east * (gap + width / 2), y + south * (gap + 8)])
    .sort((a, b) => isInside(b) - isInside(a));
}

// It is a part of the picture, so that it stays true on paper.
function drawScale(context, { y, scale, height }) {
  const pixelsPerKm = scale * Math.cosh(y / data.layout.earthKm);
  const decade = 10 ** Math.floor(Math.log10(120 / pixelsPerKm));
  const km = decade * [5, 2, 1].find((factor) => factor * decade * pixelsPerKm <= 121);
  const [left, right, bottom] = [12, 12 + km * pixelsPerKm, height - 10];
  context.fillStyle = "#ffffffcc";
  context.fillRect(left, bottom - 17, right - left, 17);
  context.fillStyle = COLOURS.ink;
  context.fillRect(left, bottom, right - left, 2);
  const length = km < 1 ? `${formatNumber(1000 * km)} m` : `${formatNumber(km)} km`;
  context.fillText(length, (left + right) / 2, bottom - 8);
}
