// The part of the network that the map shows, which follows the state and is kept in it.

const SCALE = { least: 0.01, most: 5000 }; // pixels per km
const PAPER = [700, 440, 2]; // width, height and pixel ratio. A4 is that wide within its margins.
const REST_MS = 250;
const STRAYS = 0.01; // the share of cells at each edge that may lie far from the rest

class SectorMap {
  constructor(canvas) {
    this.canvas = canvas;
    this.view = { x: 0, y: 0, scale: 1, width: 1, height: 1 };
    this.sectors = new Sectors(this.view);
    this.painter = new Painter(canvas, this.sectors);
    watch(["carrier"], () => this.sectors.arrange());
    watch([...MARKING, "colour", "only", "hide", "cell"], () => {
      this.painter.restyle();
      this.redraw();
    });
    watch(["at"], () => state.at !== this.place() && this.moveToState());
    new ResizeObserver(() => this.resize()).observe(canvas);
  }

  // The shorter side of the map keeps its length on the ground.
  resize() {
    const { canvas, view } = this;
    const onScreen = [canvas.clientWidth, canvas.clientHeight, Math.min(devicePixelRatio, 2)];
    const [width, height, ratio] = this.isPrinting ? PAPER : onScreen;
    const isSame = width === view.width && height === view.height && ratio === this.painter.ratio;
    if (!width || !height || isSame) return;
    Object.assign(view, { scale: Math.min(width, height) / this.extent(), width, height });
    this.painter.resize(ratio);
    if (this.showsAll) this.fitAll();
    if (this.sectors.drawn) this.painter.draw();
  }

  redraw() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      this.painter.draw();
    });
  }

  extent() {
    return Math.min(this.view.width, this.view.height) / this.view.scale;
  }

  place() {
    return `${this.view.x.toFixed(3)}_${this.view.y.toFixed(3)}_${+this.extent().toPrecision(4)}`;
  }

  moveToState() {
    clearTimeout(this.resting);
    const [x, y, extent] = state.at?.split("_").map(Number) ?? [];
    // A weak interferer may be far away, so the view holds the selection and the strongest three.
    const wanted = [this.painter.named.slice(0, 4), shown.marked?.cells.filter(isPlaced)];
    const chosen = wanted.find((cells) => cells?.length);
    this.showsAll = false;
    if (Number.isFinite(x + y + extent) && extent > 0) {
      Object.assign(this.view, { x, y });
      this.setScale(Math.min(this.view.width, this.view.height) / extent);
    } else if (chosen) {
      this.fit(chosen, 36);
      choose({ at: this.place() }, null);
    } else this.fitAll();
  }

  setScale(scale) {
    this.view.scale = Math.min(Math.max(scale, SCALE.least), SCALE.most);
    this.redraw();
  }

  // Browsers limit how often the address may change, so it follows once the map has come to rest.
  pan(right, down) {
    this.view.x -= right / this.view.scale;
    this.view.y += down / this.view.scale;
    this.showsAll = false;
    this.redraw();
    clearTimeout(this.resting);
    // Moving the map is no step of its own, unless it would overwrite a view that was linked to.
    const record = () => choose({ at: this.place() }, lastStep ? null : "panning");
    this.resting = setTimeout(record, REST_MS);
  }

  // The point (x, y) of the canvas stays where it is.
  zoom(factor, x = this.view.width / 2, y = this.view.height / 2) {
    const [right, down] = [x - this.view.width / 2, y - this.view.height / 2];
    this.pan(-right, -down);
    this.setScale(this.view.scale * factor);
    this.pan(right, down);
  }

  // A few cells with mistyped coordinates should not shrink the rest to a point.
  fitAll() {
    const { placed, x, y } = this.sectors;
    const isNear = (values) => {
      const sorted = Float64Array.from(placed, (cell) => values[cell]).sort();
      const skipped = Math.floor(STRAYS * placed.length);
      const [low, high] = [sorted[skipped], sorted.at(-1 - skipped)];
      return (cell) => Math.abs(2 * values[cell] - low - high) <= 4 * (high - low);
    };
    this.fit(placed.filter(isNear(x)).filter(isNear(y)), 8);
    this.showsAll = true;
  }

  // The margin is in pixels. A shape takes the room around its mast, up to its largest radius.
  fit(cells, margin) {
    const { sectors, view } = this;
    const room = cells.reduce((most, cell) => Math.max(most, sectors.room[cell]), 0);
    const scales = Object.entries({ x: view.width, y: view.height }).map(([axis, size]) => {
      const low = cells.reduce((least, cell) => Math.min(least, sectors[axis][cell]), Infinity);
      const high = cells.reduce((most, cell) => Math.max(most, sectors[axis][cell]), -Infinity);
      const [span, free] = [high - low, size - 2 * margin];
      view[axis] = (low + high) / 2;
      const largest = cells.length > MOST_PATHS ? RADIUS.stamped : RADIUS.most;
      return Math.max(free / (span + 2 * room), span > room / 4 ? (free - 2 * largest) / span : 0);
    });
    this.setScale(Math.min(...scales));
  }
}
