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
    const { stage, selected, found } = shown;
    const { labels, colours, classOf } = colourings.get(shown.colour);
    const { pci, faults } = stages[stage];
    const [only, [first]] = [labels.indexOf(state.only), selected];
    const sharesPci = (cell) =>
      pci[cell] >= 0 &&
      pci[cell] === pci[first] &&
      fact("carrier", cell) === fact("carrier", first);
    this.isFound = maskOf(
      (found ?? allCells.filter(sharesPci)).filter((cell) => !selected.includes(cell)),
    );
    this.interferers = stages.map((_, each) =>
      selected.length === 1 ? interferersOf(first, each) : [],
    );
    const others = [stage, 1 - stage]
      .flatMap((each) => this.interferers[each] ?? [])
      .map(({ other }) => other);
    this.named = [...new Set([...selected, ...others])].filter(isPlaced);
    const stands = maskOf([...(found ?? allCells), ...this.named]);
    this.palette = [...colours, COLOURS.faded];
    for (const cell of this.sectors.drawn) {
      const own = classOf(cell, stage);
      this.colour[cell] = (only >= 0 && own !== only) || !stands[cell] ? colours.length : own;
    }
    this.faultPairs = faults.rows
      .map((row) => faults.cellsOf(row))
      .filter(
        (pair) =>
          pair.length === 2 && pair.every((cell) => isPlaced(cell) && shown.onCarrier(cell)),
      );
  }

  draw() {
    const { sectors } = this;
    sectors.cull();
    const isFaded = (cell) => this.colour[cell] === this.palette.length - 1;
    const among = (mask, wanted) => (wanted ? sectors.inView.filter((cell) => mask[cell]) : []);
    const marksFaults = !state.hide.includes("faults");
    const marks = [
      {
        cells: among(isChanged, isPlan && !state.hide.includes("changes")).filter(
          (cell) => !isFaded(cell),
        ),
        colour: COLOURS.ink,
      },
      { cells: among(this.isFound, shown.found || shown.selected.length), colour: COLOURS.focus },
      { cells: among(stages[shown.stage].isFaulty, marksFaults), colour: COLOURS.fault },
    ];
    // So many cells stand out from the faded ones without a mark.
    if (shown.found && marks[1].cells.length > MOST_MARKS / 4) marks[1].cells = [];
    const crowded = (mark) => sectors.isDense && mark.cells.length > MOST_MARKS;
    if (sectors.isDense) this.stampSectors(marks.filter(crowded));
    else this.fillSectors();
    const [changes, ...rings] = marks.map((mark) => (crowded(mark) ? { cells: [] } : mark));
    for (const cell of changes.cells) this.outline(cell, changes.colour);
    this.liftNamed();
    drawArea(this.context, this.view);
    if (marksFaults) this.joinFaults();
    for (const { cells, colour } of rings) for (const cell of cells) this.ring(cell, colour);
    this.drawSelection();
    for (const cell of shown.selected)
      if (marksFaults && stages[shown.stage].isFaulty[cell]) this.ring(cell, COLOURS.fault);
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
        const radius = sectors.radius(cell) * ratio;
        raster.stamp(
          sectors.left(cell) * ratio,
          sectors.top(cell) * ratio,
          radius,
          sectors.direction[cell],
          packed[this.colour[cell]],
        );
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
    context.beginPath();
    context.arc(
      ...sectors.centre(cell),
      Math.max(0.24 * sectors.radius(cell), RADIUS.marked),
      0,
      2 * Math.PI,
    );
    stroke(context, "#fff", 4);
    stroke(context, colour, 2);
  }

  join(first, second, colour, width = 2, dashes = []) {
    this.context.beginPath();
    this.context.moveTo(...this.sectors.centre(first));
    this.context.lineTo(...this.sectors.centre(second));
    stroke(this.context, colour, width, dashes);
  }

  joinFaults() {
    const {
      view: { width, height },
      sectors,
    } = this;
    const inside = (cell) =>
      Math.abs(sectors.left(cell) - width / 2) < width &&
      Math.abs(sectors.top(cell) - height / 2) < height;
    let drawn = 0;
    for (const [first, second] of this.faultPairs) {
      if (!inside(first) && !inside(second)) continue;
      this.join(first, second, COLOURS.fault);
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
