// Draws one frame of the map.

const MOST_MARKS = 400; // past this many of a kind in view, marks shrink to dots

class Painter {
  constructor(canvas, sectors) {
    this.context = canvas.getContext("2d", { alpha: false });
    this.sectors = sectors;
    this.view = sectors.view;
    this.colour = new Uint16Array(allCells.length);
  }

  resize(ratio) {
    this.ratio = ratio;
    const [width, height] = [this.view.width, this.view.height].map((size) =>
      Math.max(Math.round(size * ratio), 1),
    );
    Object.assign(this.context.canvas, { width, height });
    this.context.scale(ratio, ratio);
    this.context.lineJoin = "round";
    this.raster = new Raster(width, height);
  }

  // Everything that depends on the state but not on the view.
  restyle() {
    const { stage, selected, marked } = shown;
    const { labels, colours, classOf } = colourings.get(shown.colour);
    const { pci, faultPairs } = stages[stage];
    const [only, [first]] = [labels.indexOf(state.only), selected];
    const sharesPci = (cell) =>
      pci[cell] >= 0 &&
      pci[cell] === pci[first] &&
      fact("carrier", cell) === fact("carrier", first);
    const ringed = marked?.cells ?? allCells.filter(sharesPci);
    this.isFound = maskOf(ringed.filter((cell) => !selected.includes(cell)));
    this.interferers = stages.map((_, each) =>
      selected.length === 1 ? interferersOf(first, each) : [],
    );
    const others = [stage, 1 - stage]
      .flatMap((each) => this.interferers[each] ?? [])
      .map(({ other }) => other);
    this.named = [...new Set([...selected, ...others])].filter(isPlaced);
    // Around a selection, the other cells keep their colours and their PCIs.
    const stands = maskOf(marked && !selected.length ? marked.cells : allCells);
    this.palette = [...colours, COLOURS.faded];
    for (const cell of this.sectors.drawn) {
      const own = classOf(cell, stage);
      this.colour[cell] = (only >= 0 && own !== only) || !stands[cell] ? colours.length : own;
    }
    const isDrawn = (pair) => pair.every((cell) => isPlaced(cell) && shown.onCarrier(cell));
    this.faultPairs = state.hide.includes("faults") ? [] : faultPairs.filter(isDrawn);
    this.markedPairs = marked?.pairs.filter(isDrawn) ?? [];
  }

  draw() {
    const { sectors } = this;
    const { isFaulty, hasWarning } = stages[shown.stage];
    sectors.cull();
    const isFaded = (cell) => this.colour[cell] === this.palette.length - 1;
    const mark = (name, mask, colour, shape) => {
      const cells = state.hide.includes(name) ? [] : sectors.inView.filter((cell) => mask[cell]);
      return { cells, colour, shape };
    };
    const changes = mark("changes", isChanged, COLOURS.ink, this.outline);
    const found = mark("found", this.isFound, COLOURS.focus, this.ring);
    const warnings = mark("warnings", hasWarning, COLOURS.warning, this.diamond);
    const faults = mark("faults", isFaulty, COLOURS.fault, this.ring);
    for (const each of [changes, warnings]) each.cells = each.cells.filter((c) => !isFaded(c));
    // So many cells stand out from the faded ones without a mark.
    if (shown.marked && found.cells.length > MOST_MARKS / 4) found.cells = [];
    const most = (each) => (each === warnings ? MOST_MARKS / 10 : MOST_MARKS);
    const isCrowded = (each) => sectors.isDense && each.cells.length > most(each);
    const put = (...marks) => {
      for (const { cells, colour, shape } of marks.filter((each) => !isCrowded(each)))
        for (const cell of cells) shape.call(this, cell, colour);
    };
    if (sectors.isDense) this.stampSectors([changes, found, warnings, faults].filter(isCrowded));
    else this.fillSectors();
    put(changes);
    this.liftNamed();
    drawArea(this.context, this.view);
    this.joinAll(this.markedPairs, COLOURS.focus, 4);
    this.joinAll(this.faultPairs, COLOURS.fault, 2);
    put(found, warnings, faults);
    this.drawSelection();
    for (const each of [warnings, faults])
      put({ ...each, cells: shown.selected.filter((cell) => each.cells.includes(cell)) });
    drawLabels(this.context, sectors, this.named, isFaded);
    drawScale(this.context, this.view);
  }

  stampSectors(marks) {
    const { raster, ratio, sectors } = this;
    const packed = Int32Array.from(this.palette, Raster.pack);
    raster.pixels.fill(Raster.pack(COLOURS.ground));
    // The grey cells come first, or in a crowd they would hide the coloured ones.
    for (const isGrey of [true, false]) {
      for (const cell of sectors.inView) {
        if (isGrey !== this.colour[cell] >= packed.length - 2) continue;
        const [x, y] = [sectors.left(cell) * ratio, sectors.top(cell) * ratio];
        const radius = sectors.radius(cell) * ratio;
        raster.stamp(x, y, radius, sectors.direction[cell], packed[this.colour[cell]]);
      }
    }
    for (const mark of marks) {
      const colour = Raster.pack(mark.colour);
      // A full re-plan changes most cells: their dots must not hide the colours.
      const hidesColours =
        mark.cells.length > sectors.inView.length / 4 || shown.colour === "night";
      const least = hidesColours && mark.colour === COLOURS.ink ? 0 : 1.5;
      for (const cell of mark.cells) {
        const radius = Math.max(sectors.radius(cell) / 7, least) * ratio;
        if (radius < 0.75) continue;
        const [x, y] = sectors.centre(cell);
        raster.stamp(x * ratio, y * ratio, radius, DIRECTIONS, colour);
      }
    }
    this.context.putImageData(raster.image, 0, 0);
  }

  fillSectors() {
    const { context, view, sectors } = this;
    context.fillStyle = COLOURS.ground;
    context.fillRect(0, 0, view.width + 1, view.height + 1);
    for (const cell of sectors.inView) {
      const radius = sectors.radius(cell, 3);
      sectors.trace(context, cell, radius);
      this.fill(cell);
      if (radius > 8) stroke(context, COLOURS.ground, 1);
    }
  }

  fill(cell) {
    this.context.fillStyle = this.palette[this.colour[cell]];
    this.context.fill();
  }

  outline(cell, colour) {
    const { context, sectors } = this;
    sectors.trace(context, cell, sectors.radius(cell, RADIUS.marked));
    // Only an enlarged sector is filled again, since another carrier may lie on top.
    if (sectors.radius(cell) < RADIUS.marked) this.fill(cell);
    stroke(context, colour, 1.5);
  }

  ring(cell, colour) {
    const { context, sectors } = this;
    const radius = Math.max(0.24 * sectors.radius(cell), RADIUS.marked);
    context.beginPath();
    context.arc(...sectors.centre(cell), radius, 0, 2 * Math.PI);
    stroke(context, "#fff", 4);
    stroke(context, colour, 2);
  }

  diamond(cell, colour) {
    const { context, sectors } = this;
    const [[x, y], reach] = [sectors.centre(cell), Math.max(0.36 * sectors.radius(cell), 5)];
    polygon(context, [[x - reach, y], [x, y - reach], [x + reach, y], [x, y + reach]]);
    stroke(context, "#fff", 4);
    stroke(context, colour, 2);
  }

  join(first, second, colour, width = 2, dashes = []) {
    this.context.beginPath();
    this.context.moveTo(...this.sectors.centre(first));
    this.context.lineTo(...this.sectors.centre(second));
    stroke(this.context, colour, width, dashes);
  }

  joinAll(pairs, colour, thickness) {
    const [{ width, height }, { sectors }] = [this.view, this];
    const inside = (cell) =>
      Math.abs(sectors.left(cell) - width / 2) < width &&
      Math.abs(sectors.top(cell) - height / 2) < height;
    let drawn = 0;
    for (const [first, second] of pairs) {
      if (!inside(first) && !inside(second)) continue;
      this.join(first, second, colour, thickness);
      if (++drawn === MOST_MARKS) break;
    }
  }

  // A veil lies over all cells but the selected ones and their interferers.
  liftNamed() {
    const { context, sectors, view } = this;
    if (!this.named.length) return;
    context.fillStyle = `${COLOURS.ground}a0`;
    context.fillRect(0, 0, view.width + 1, view.height + 1);
    for (const cell of this.named) this.lift(cell);
  }

  lift(cell) {
    const { context, sectors } = this;
    sectors.trace(context, cell, sectors.radius(cell, RADIUS.named));
    if (shown.selected.includes(cell)) stroke(context, COLOURS.focus, 7);
    this.fill(cell);
    if (isChanged[cell] && !state.hide.includes("changes")) stroke(context, COLOURS.ink, 2);
  }

  // A line's width shows the interferer's weight. Those of the plan that is not shown are dashed.
  drawSelection() {
    const { selected, stage } = shown;
    const most = Math.max(...this.interferers.flat().map(({ weight }) => weight));
    const lines = (each, colour, dashes) =>
      this.interferers[each]?.forEach(({ other, weight }) => {
        this.join(selected[0], other, colour, 1.5 + (2.5 * weight) / most, dashes);
      });
    lines(1 - stage, COLOURS.otherPlan, [6, 5]);
    lines(stage, COLOURS.focus, []);
    if (selected.length === 2) this.join(...selected, COLOURS.focus);
    for (const cell of selected.filter(isPlaced)) this.lift(cell);
  }
}
