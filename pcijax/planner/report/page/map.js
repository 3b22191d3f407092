// The map's view, and the mouse, touch and keyboard gestures that move it.

const SCALE = { least: 0.01, most: 5000 }; // pixels per km

class SectorMap {
  constructor(canvas, onSelect) {
    this.canvas = canvas;
    this.painter = new Painter(canvas);
    this.view = { x: 0, y: 0, scale: 1, width: 0, height: 0 };
    this.resize();
    this.fitAll();
    new ResizeObserver(() => this.resize()).observe(canvas);
    this.followPointers(onSelect);
    this.followKeys();
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
      this.zoom(Math.exp(-pixels / 400), event.offsetX, event.offsetY);
    }, { passive: false });
    canvas.ondblclick = (event) => this.zoom(2, event.offsetX, event.offsetY);
    byId("zoom-in").onclick = () => this.zoom(1.6);
    byId("zoom-out").onclick = () => this.zoom(1 / 1.6);
    byId("zoom-fit").onclick = () => this.fitAll();
  }

  resize() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    Object.assign(this.view, { width, height });
    this.painter.resize(width, height);
    this.redraw();
  }

  restyle() {
    this.painter.restyle();
    this.redraw();
  }

  redraw() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      this.painter.draw(this.view);
      this.drawScale();
    });
  }

  drawScale() {
    const pixelsPerKm = this.view.scale * Math.cosh(this.view.y / data.layout.earthKm);
    const decade = 10 ** Math.floor(Math.log10(140 / pixelsPerKm));
    const km = decade * [5, 2, 1].find((factor) => factor * decade * pixelsPerKm <= 141);
    byId("scale").textContent = km < 1 ? `${formatNumber(1000 * km)} m` : `${formatNumber(km)} km`;
    byId("scale").style.width = `${km * pixelsPerKm}px`;
  }

  pan(right, down) {
    this.view.x -= right / this.view.scale;
    this.view.y += down / this.view.scale;
    byId("tooltip").hidden = true;
    this.redraw();
  }

  // The point (x, y) of the canvas stays where it is.
  zoom(factor, x = this.view.width / 2, y = this.view.height / 2) {
    const { view } = this;
    const [right, down] = [x - view.width / 2, y - view.height / 2];
    this.pan(-right, -down);
    view.scale = Math.min(Math.max(view.scale * factor, SCALE.least), SCALE.most);
    this.pan(right, down);
  }

  // A few cells with mistyped coordinates should not shrink the rest to a point.
  fitAll() {
    this.fit(this.painter.placed, { strays: 0.01, margin: 1.5 });
  }

  fit(cells, { strays = 0, margin = 3.5 } = {}) {
    const { painter, view } = this;
    const placed = cells.filter((cell) => data.layout.mast[cell] >= 0);
    if (!placed.length) return;
    const sorted = (values) => Float64Array.from(placed, (cell) => values[cell]).sort();
    const border = margin * sorted(painter.room)[placed.length >> 1];
    const [[west, east], [south, north]] = [painter.x, painter.y].map(sorted).map((values) => {
      const skipped = Math.floor(strays * values.length);
      const [low, high] = [values[skipped], values.at(-1 - skipped)];
      const near = values.filter((value) => Math.abs(2 * value - low - high) <= 4 * (high - low));
      return [near[0] - border, near.at(-1) + border];
    });
    view.x = (west + east) / 2;
    view.y = (south + north) / 2;
    view.scale = 0.88 * Math.min(view.width / (east - west), view.height / (north - south));
    this.zoom(1);
  }

  followPointers(onSelect) {
    const { canvas } = this;
    const pressed = new Map();
    let travelled = 0;
    canvas.onpointerdown = (event) => {
      if (event.button) return;
      canvas.setPointerCapture(event.pointerId);
      pressed.set(event.pointerId, [event.offsetX, event.offsetY]);
      travelled = 0;
    };
    canvas.onpointermove = ({ pointerId, offsetX: x, offsetY: y }) => {
      if (!pressed.has(pointerId)) return this.hover(x, y);
      const [oldX, oldY] = pressed.get(pointerId);
      const [, anchor] = [...pressed].find(([id]) => id !== pointerId) ?? [];
      const gap = (left, top) => Math.hypot(left - anchor[0], top - anchor[1]) + 1;
      pressed.set(pointerId, [x, y]);
      travelled += Math.hypot(x - oldX, y - oldY);
      return anchor ? this.zoom(gap(x, y) / gap(oldX, oldY), ...anchor) : this.pan(x - oldX, y - oldY);
    };
    canvas.onpointerup = canvas.onpointercancel = (event) => pressed.delete(event.pointerId);
    canvas.onpointerleave = () => { byId("tooltip").hidden = true; };
    canvas.onclick = (event) => {
      if (travelled > 4) return;
      const cell = this.painter.cellAt(event.offsetX, event.offsetY);
      onSelect(cell === null ? [] : [cell]);
    };
  }

  followKeys() {
    const actions = {
      ArrowLeft: () => this.pan(80, 0),
      ArrowRight: () => this.pan(-80, 0),
      ArrowUp: () => this.pan(0, 80),
      ArrowDown: () => this.pan(0, -80),
      "+": () => this.zoom(1.6),
      "=": () => this.zoom(1.6),
      "-": () => this.zoom(1 / 1.6),
    };
    this.canvas.onkeydown = (event) => {
      if (!(event.key in actions) || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      actions[event.key]();
    };
  }

  hover(x, y) {
    const [cell, tooltip] = [this.painter.cellAt(x, y), byId("tooltip")];
    tooltip.hidden = cell === null;
    if (cell === null) return;
    tooltip.textContent = `${data.names[cell]} · ${pciText(cell)}`;
    const onLeft = x < this.view.width / 2;
    tooltip.style.left = onLeft ? `${x + 12}px` : "";
    tooltip.style.right = onLeft ? "" : `${this.view.width - x + 12}px`;
    tooltip.style.top = `${Math.max(y - 28, 0)}px`;
  }
}
