// Draws one frame of the map, in CSS pixels, and knows which cell lies under a point.

const MOST_PATHS = 700; // past this many in view, sectors are stamped
const MOST_MARKS = 400; // past this many of a kind in view, marks shrink to dots
const RADIUS = { least: 1.6, marked: 7, stamped: 22, labelled: 27, most: 72 };

class Painter {
  constructor(canvas) {
    const { x, y, spacing, mast, ring } = data.layout;
    this.context = canvas.getContext("2d", { alpha: false });
    this.x = Float64Array.from(mast, (at) => x[at] ?? NaN);
    this.y = Float64Array.from(mast, (at) => y[at] ?? NaN);
    this.room = Float32Array.from(mast, (at) => 0.45 * spacing[at]);
    this.direction = Uint8Array.from(data.azimuth, Raster.direction);
    this.isChanged = maskOf(reasonOf.keys());
    // Large shapes come first, so that they hide nothing.
    const depth = (cell) => this.depth(cell, ring[cell]);
    this.placed = Int32Array.from(
      allCells.filter((cell) => mast[cell] >= 0).sort((a, b) => depth(a) - depth(b)),
    );
    this.shrink = new Float32Array(mast.length);
    this.colour = new Uint16Array(mast.length);
    this.buffer = new Int32Array(mast.length);
    this.inView = this.buffer.subarray(0, 0);
  }

  depth(cell, ring) { return ring + (this.direction[cell] === DIRECTIONS ? 2 : 0); }

  resize(width, height) {
    this.ratio = Math.min(devicePixelRatio, 2);
    const [columns, rows] = [width, height].map((size) => Math.max(Math.round(size * this.ratio), 1));
    Object.assign(this.context.canvas, { width: columns, height: rows });
    this.context.scale(this.ratio, this.ratio);
    this.raster = new Raster(columns, rows);
  }

  // Everything that depends on `state` but not on the view.
  restyle() {
    const { stage: { pci }, modulus, residue, matches, selected } = state;
    this.palette = [...residueColours(modulus), COLOURS.noPci, COLOURS.faded];
    this.shown = this.placed.filter(onCarrier);
    for (const cell of this.shown) {
      const own = pci[cell] < 0 ? modulus : pci[cell] % modulus;
      const faded = (residue !== null && own !== residue) || (matches && !matches[cell]);
      this.colour[cell] = faded ? modulus + 1 : own;
      this.shrink[cell] = 1 / (1 + 0.65 * this.depth(cell, state.carrier < 0 ? data.layout.ring[cell] : 0));
    }
    const [first] = selected;
    const sharesPci = (cell) => pci[cell] >= 0 && pci[cell] === pci[first]
      && data.carrier[cell] === data.carrier[first];
    this.isFound = matches ?? maskOf(this.shown.filter(sharesPci));
  }

  left(cell) { return (this.x[cell] - this.view.x) * this.view.scale + this.view.width / 2; }

  top(cell) { return (this.view.y - this.y[cell]) * this.view.scale + this.view.height / 2; }

  radius(cell, least = RADIUS.least) {
    const fitting = Math.min(this.room[cell] * this.view.scale, this.mostRadius);
    return Math.max(fitting * this.shrink[cell], least);
  }

  // The middle of a sector, where lines and marks attach.
  centre(cell) {
    const reach = data.azimuth[cell] === null ? 0 : 0.72 * this.radius(cell);
    const angle = (data.azimuth[cell] * Math.PI) / 180;
    return [this.left(cell) + reach * Math.sin(angle), this.top(cell) - reach * Math.cos(angle)];
  }

  cellAt(x, y) {
    let [nearest, least] = [null, Infinity];
    for (const cell of this.inView) {
      if (Math.abs(this.left(cell) - x) > RADIUS.most) continue;
      const [left, top] = this.centre(cell);
      const distance = Math.hypot(left - x, top - y);
      if (distance < Math.min(least, 0.6 * this.radius(cell) + 4)) [nearest, least] = [cell, distance];
    }
    return nearest;
  }

  draw(view) {
    this.view = view;
    this.cull();
    const among = (mask, wanted) => (wanted ? this.inView.filter((cell) => mask[cell]) : []);
    const marks = [
      { cells: among(this.isChanged, isPlan && state.markChanges), colour: COLOURS.ink, draw: this.outline },
      { cells: among(this.isFound, state.matches || state.selected.length), colour: COLOURS.focus, draw: this.ring },
      { cells: among(state.stage.isFaulty, state.markFaults), colour: COLOURS.fault, draw: this.ring },
    ];
    const dense = this.inView.length > MOST_PATHS;
    const crowded = (mark) => dense && mark.cells.length > MOST_MARKS;
    this.mostRadius = dense ? RADIUS.stamped : RADIUS.most;
    if (dense) this.stampSectors(marks.filter(crowded));
    else this.fillSectors();
    if (state.markFaults) this.joinFaults();
    for (const mark of marks) {
      if (!crowded(mark)) for (const cell of mark.cells) mark.draw.call(this, cell, mark.colour);
    }
    if (state.selected.length === 2) this.join(...state.selected, COLOURS.focus);
    for (const cell of state.selected) this.outline(cell, COLOURS.focus, 3.5);
    if (!dense) this.label();
  }

  cull() {
    const { x, y, scale, width, height } = this.view;
    const [across, down] = [width, height].map((size) => (size / 2 + RADIUS.most) / scale);
    let count = 0;
    for (const cell of this.shown) {
      if (Math.abs(this.x[cell] - x) < across && Math.abs(this.y[cell] - y) < down) this.buffer[count++] = cell;
    }
    this.inView = this.buffer.subarray(0, count);
  }

  stampSectors(marks) {
    const { raster, ratio } = this;
    const palette = Int32Array.from(this.palette, Raster.pack);
    raster.pixels.fill(Raster.pack(COLOURS.ground));
    for (const cell of this.inView) {
      const radius = this.radius(cell) * ratio;
      const colour = palette[this.colour[cell]];
      raster.stamp(this.left(cell) * ratio, this.top(cell) * ratio, radius, this.direction[cell], colour);
    }
    for (const mark of marks) {
      const colour = Raster.pack(mark.colour);
      // A full re-plan changes most cells: their dots must not hide the colours.
      const least = mark.cells.length > this.inView.length / 4 && mark.colour === COLOURS.ink ? 0 : 1.5;
      for (const cell of mark.cells) {
        const radius = Math.max(this.radius(cell) / 7, least) * ratio;
        if (radius < 0.75) continue;
        const [x, y] = this.centre(cell);
        raster.stamp(x * ratio, y * ratio, radius, DIRECTIONS, colour);
      }
    }
    this.context.putImageData(raster.image, 0, 0);
  }

  fillSectors() {
    const { context, view } = this;
    context.fillStyle = COLOURS.ground;
    context.fillRect(0, 0, view.width + 1, view.height + 1);
    for (const cell of this.inView) {
      const radius = this.radius(cell, 3);
      this.trace(cell, radius);
      this.fill(cell);
      if (radius > 8) this.stroke(COLOURS.ground, 1);
    }
  }

  trace(cell, radius) {
    const { context } = this;
    const [x, y, azimuth] = [this.left(cell), this.top(cell), data.azimuth[cell]];
    const angle = ((azimuth - 90) * Math.PI) / 180;
    const half = azimuth === null ? Math.PI : HALF_BEAM;
    context.beginPath();
    if (azimuth !== null) context.moveTo(x, y);
    context.arc(x, y, radius, angle - half, angle + half);
    context.closePath();
  }

  fill(cell) {
    this.context.fillStyle = this.palette[this.colour[cell]];
    this.context.fill();
  }

  stroke(colour, width) {
    this.context.strokeStyle = colour;
    this.context.lineWidth = width;
    this.context.stroke();
  }

  outline(cell, colour, width = 1.5) {
    this.trace(cell, this.radius(cell, RADIUS.marked));
    // Only an enlarged sector is filled again, since another carrier may lie on top.
    if (this.radius(cell) < RADIUS.marked) this.fill(cell);
    this.stroke(colour, width);
  }

  ring(cell, colour) {
    this.context.beginPath();
    this.context.arc(...this.centre(cell), Math.max(0.3 * this.radius(cell), 5.5), 0, 2 * Math.PI);
    this.stroke("#fff", 4);
    this.stroke(colour, 2);
  }

  join(first, second, colour) {
    this.context.beginPath();
    this.context.moveTo(...this.centre(first));
    this.context.lineTo(...this.centre(second));
    this.stroke(colour, 2);
  }

  joinFaults() {
    const { width, height } = this.view;
    const inside = (cell) => Math.abs(this.left(cell) - width / 2) < width
      && Math.abs(this.top(cell) - height / 2) < height;
    let drawn = 0;
    for (const { first, second } of state.stage.faults) {
      if (second === null || !onCarrier(first) || !(inside(first) || inside(second))) continue;
      this.join(first, second, COLOURS.fault);
      if (++drawn === MOST_MARKS) break;
    }
  }

  label() {
    const { context } = this;
    Object.assign(context, { font: "11px Arial, sans-serif", textAlign: "center", textBaseline: "middle" });
    const taken = [];
    for (const cell of this.inView) {
      if (this.radius(cell) < RADIUS.labelled || pciOf(cell) === null) continue;
      const [x, y] = this.centre(cell);
      const [left, top] = [x + (x - this.left(cell)) / 10, y + (y - this.top(cell)) / 10];
      if (taken.some((other) => Math.abs(other.left - left) < 22 && Math.abs(other.top - top) < 12)) continue;
      taken.push({ left, top });
      context.fillStyle = "#ffffffd9";
      context.fillRect(left - 11, top - 6, 22, 12);
      context.fillStyle = COLOURS.ink;
      context.fillText(pciOf(cell), left, top + 0.5);
    }
  }
}
