// Where each cell's shape lies on the map, in CSS pixels, and which cells lie under a point.

const RADIUS = { least: 1.6, marked: 7, named: 14, stamped: 22, labelled: 27, most: 72 };
const MOST_PATHS = 700; // past this many in view, sectors are stamped

class Sectors {
  constructor(view) {
    const { x, y, spacing, mast } = data.layout;
    this.view = view;
    this.x = Float64Array.from(mast, (at) => x[at] ?? NaN);
    this.y = Float64Array.from(mast, (at) => y[at] ?? NaN);
    this.room = Float32Array.from(mast, (at) => 0.45 * spacing[at]);
    this.azimuth = allCells.map((cell) => fact("azimuth", cell));
    this.direction = Uint8Array.from(this.azimuth, Raster.direction);
    this.placed = allCells.filter(isPlaced);
    [this.shrink, this.angle, this.half] = [0, 0, 0].map(() => new Float32Array(mast.length));
    this.buffer = new Int32Array(mast.length);
    this.inView = this.buffer.subarray(0, 0);
  }

  // The carriers of a mast lie one inside the other, and its cells with no direction are a disc in
  // the middle. Cells that would hide each other share their shape, with a slice each.
  arrange() {
    const { mast, ring } = data.layout;
    const cells = this.placed.filter(shown.onCarrier);
    const hasSectors = new Set(
      cells.filter((cell) => this.azimuth[cell] !== null).map((cell) => mast[cell]),
    );
    const shapes = new Map();
    for (const cell of cells) {
      const isDisc = this.azimuth[cell] === null;
      const discDepth = hasSectors.has(mast[cell]) ? 2.5 : 0.5;
      const depth = isDisc ? discDepth : shown.carrier === null ? ring[cell] : 0;
      this.shrink[cell] = 1 / (1 + 0.65 * depth);
      const key = `${mast[cell]} ${depth} ${this.direction[cell]}`;
      shapes.get(key)?.push(cell) ?? shapes.set(key, [cell]);
    }
    for (const sharing of shapes.values()) {
      sharing.forEach((cell, slice) => {
        const whole = this.azimuth[cell] === null ? Math.PI : HALF_BEAM;
        this.half[cell] = whole / sharing.length;
        this.angle[cell] =
          (this.azimuth[cell] * Math.PI) / 180 - whole + (2 * slice + 1) * this.half[cell];
      });
    }
    // Large shapes come first, so that they hide nothing.
    this.drawn = Int32Array.from(cells.sort((a, b) => this.shrink[b] - this.shrink[a]));
  }

  cull() {
    const { x, y, scale, width, height } = this.view;
    const [across, down] = [width, height].map((size) => (size / 2 + RADIUS.most) / scale);
    let count = 0;
    for (const cell of this.drawn) {
      if (Math.abs(this.x[cell] - x) < across && Math.abs(this.y[cell] - y) < down)
        this.buffer[count++] = cell;
    }
    this.inView = this.buffer.subarray(0, count);
    this.isDense = count > MOST_PATHS;
    this.mostRadius = this.isDense ? RADIUS.stamped : RADIUS.most;
  }

  left(cell) {
    return (this.x[cell] - this.view.x) * this.view.scale + this.view.width / 2;
  }

  top(cell) {
    return (this.view.y - this.y[cell]) * this.view.scale + this.view.height / 2;
  }

  radius(cell, least = RADIUS.least) {
    const fitting = Math.min(this.room[cell] * this.view.scale, this.mostRadius);
    return Math.max(fitting * this.shrink[cell], least);
  }

  isWholeDisc(cell) {
    return this.half[cell] > 3;
  }

  // The middle of a shape's visible part, where lines, marks and labels attach.
  centre(cell) {
    const share = this.azimuth[cell] === null ? 0.62 : 0.8;
    const reach = this.isWholeDisc(cell) ? 0 : share * this.radius(cell);
    return [
      this.left(cell) + reach * Math.sin(this.angle[cell]),
      this.top(cell) - reach * Math.cos(this.angle[cell]),
    ];
  }

  trace(context, cell, radius) {
    const [x, y, angle] = [this.left(cell), this.top(cell), this.angle[cell] - Math.PI / 2];
    context.beginPath();
    if (!this.isWholeDisc(cell)) context.moveTo(x, y);
    context.arc(x, y, radius, angle - this.half[cell], angle + this.half[cell]);
    context.closePath();
  }

  // The shapes that cover the point, from the top down, or else those within `slack` pixels.
  cellsAt(x, y, slack = 6) {
    const [covering, near] = [[], []];
    for (const cell of this.inView) {
      const [east, north] = [x - this.left(cell), this.top(cell) - y];
      if (Math.abs(east) > RADIUS.most + slack || Math.abs(north) > RADIUS.most + slack) continue;
      const inBeam =
        Math.cos(Math.atan2(east, north) - this.angle[cell]) >= Math.cos(this.half[cell]);
      if (inBeam && Math.hypot(east, north) <= this.radius(cell)) covering.unshift(cell);
      const [left, top] = this.centre(cell);
      const distance = Math.hypot(left - x, top - y);
      if (distance < slack) near.push({ cell, distance });
    }
    return covering.length
      ? covering
      : near.sort((a, b) => a.distance - b.distance).map(({ cell }) => cell);
  }
}
