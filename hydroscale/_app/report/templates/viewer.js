// A pair of maps that move together: rivers on one, and the values of a layer on the other.

// A river is drawn if it drains a square with an edge of this many pixels.
const SMALLEST_FINE = 6, SMALLEST_UPSCALED = 11, SMALLEST_STREAM = 2;
const CLOSE_CELL = 24; // pixels, from which cells are drawn with their edges and outlets
const LARGE_MARK = 6; // pixels
const WIDE_LAND = 1.9; // its width over its height, from which each map takes the width of the page

class Viewer {
  view = new View();

  constructor(section) {
    this.section = section;
    this.canvases = [...section.querySelectorAll("canvas")];
  }

  // `level` is missing for a fine store, and `fine` for a level whose inputs are gone.
  show({ level, fine, band }) {
    const isFirst = !this.band, grid = level ?? fine;
    Object.assign(this, { level, fine, band, relief: fine?.relief, ring: undefined });
    this.view.setGrid(grid, (fine ?? level).y.step);
    this.section.querySelector("[data-layer=fine]").parentElement.hidden = !fine;
    this.section.classList.toggle("stacked", this.view.landAspect > WIDE_LAND);
    for (const key of this.section.querySelectorAll(".point-key")) key.hidden = !level.points;
    this.setWatersheds();
    this.writeKey();
    if (isFirst) this.listen();
    this.paint();
  }

  setWatersheds(watersheds, title) {
    this.watersheds = watersheds;
    for (const key of this.section.querySelectorAll(".watershed-key")) {
      key.hidden = !watersheds;
      key.firstElementChild.textContent = `Watersheds of ${title}:`;
    }
  }

  // Go to a place, or to all of its watersheds if those are given.
  point(x, y, watersheds, title) {
    const { view } = this;
    if (watersheds) view.showBox(watersheds.box, 0.8);
    else view.goTo(x, y, Math.max((this.level ? 40 : 4) / this.cellSize(view.grid, y), view.widest));
    this.setWatersheds(watersheds, title);
    this.ring = { x: watersheds && view.grid.isGeographic ? eastOf(x, watersheds.box[0]) : x, y };
    this.paint();
    this.section.scrollIntoView();
  }

  // The edge of a square as large as a cell, in units of y.
  cellSize(grid, y) {
    return Math.sqrt(grid.x.step * grid.y.step * this.view.squeezeAt(y));
  }

  listen() {
    const redraw = () => (this.frame ??= requestAnimationFrame(() => this.paint()));
    for (const canvas of this.canvases) {
      const output = canvas.parentElement.querySelector("output");
      listenToGestures(canvas, this.view, redraw);
      canvas.addEventListener("pointermove", (event) => (output.textContent = this.describe(event)));
      canvas.addEventListener("pointerleave", () => (output.textContent = ""));
    }
    for (const button of this.section.querySelectorAll("[data-zoom]")) {
      button.addEventListener("click", () => {
        if (Number(button.dataset.zoom)) this.view.zoom(Number(button.dataset.zoom));
        else this.view.showAll();
        this.paint();
      });
    }
    this.section.addEventListener("change", () => this.paint());
    new ResizeObserver(redraw).observe(this.canvases[0]);
  }

  describe({ offsetX: left, offsetY: top }) {
    const { view, band } = this, x = view.xAt(left), y = view.yAt(top), decimals = view.grid.isGeographic ? 5 : 1;
    const place = [view.grid.axes.wraps ? eastOf(x, view.grid.x.least) : x, y].map((value) => value.toFixed(decimals));
    const label = band.labels[classAt(band, view, x, y) - 1];
    const point = this.level?.points && this.isOn("points") && labelNear(view, this.level.points, left, top);
    return [place.join(", "), point || (label && `${band.name}: ${label}`)].filter(Boolean).join(" · ");
  }

  writeKey() {
    const element = (tag, properties, children = []) => {
      const made = Object.assign(document.createElement(tag), properties);
      made.append(...children);
      return made;
    };
    const { title, colours, ticks } = this.band, pane = this.section.querySelector(".values");
    const swatches = colours.map((colour) => element("i", { style: `background:${colour}` }));
    const ramp = element("div", { className: "ramp" }, [
      element("div", { className: "swatches" }, swatches),
      element("div", { className: "ticks" }, ticks.map((tick) => element("span", { textContent: tick }))),
    ]);
    pane.querySelector("figcaption").textContent = title;
    pane.querySelector(".key").replaceChildren(ticks.length ? ramp : "Colours repeat, and only tell neighbours apart.");
  }

  isOn(layer) {
    return this.section.querySelector(`[data-layer=${layer}]`)?.checked;
  }

  paint() {
    const { view } = this, { clientWidth, clientHeight } = this.canvases[0];
    cancelAnimationFrame(this.frame);
    this.frame = undefined;
    if (!clientWidth) return;
    view.resize(clientWidth, clientHeight);
    this.canvases.forEach((canvas, pane) => {
      Object.assign(canvas, { width: clientWidth * devicePixelRatio, height: clientHeight * devicePixelRatio });
      const context = canvas.getContext("2d");
      context.scale(canvas.width / clientWidth, canvas.height / clientHeight);
      Object.assign(context, { fillStyle: OFF_LAND, imageSmoothingEnabled: false });
      context.fillRect(0, 0, clientWidth, clientHeight);
      if (pane) this.paintValues(context);
      else this.paintNetworks(context);
      if (this.ring) paintRing(context, view, this.ring);
      paintMargins(context, view);
    });
  }

  paintNetworks(context) {
    const { view, level, fine } = this, land = view.grid.bands.at(-1);
    const cell = level ? this.cellSize(level, view.y) * view.scale : 0, isClose = cell >= CLOSE_CELL;
    paintRaster(context, view, land, land.colours.map(() => LAND));
    if (this.relief) paintRelief(context, view, this.relief, 0.36);
    if (this.watersheds) paintWatersheds(context, view, this.watersheds, "66");
    if (isClose) paintCellEdges(context, view, level);
    // Rivers would hide small marks, and large marks would hide the rivers.
    const marks = this.isOn("erroneous") ? level.erroneous : [];
    if (cell >= LARGE_MARK) paintErroneous(context, view, marks);
    if (fine && this.isOn("fine")) this.paintFine(context, FINE);
    if (!level) return;
    const lowest = gradeOfSquare(view, SMALLEST_UPSCALED);
    const style = { colour: `${UPSCALED}e6`, lowest, weight: clamp(cell / 9, 1, 1.5) };
    if (this.isOn("upscaled")) paintRivers(context, view, level.rivers, style);
    if (cell < LARGE_MARK) paintErroneous(context, view, marks);
    if (isClose && this.isOn("outlets")) paintOutlets(context, view, level.rivers);
    if (level.points && this.isOn("points")) paintPoints(context, view, level.points);
  }

  paintFine(context, colour) {
    const lowest = gradeOfSquare(this.view, this.fine.isSparse ? SMALLEST_STREAM : SMALLEST_FINE);
    const weight = this.level ? 0.85 : this.fine.isSparse ? 1.7 : 1;
    paintRivers(context, this.view, this.fine.rivers, { colour, lowest, weight });
  }

  paintValues(context) {
    const { view, level, band } = this;
    paintRaster(context, view, band, band.colours);
    if (band.isShaded && this.relief) paintRelief(context, view, this.relief, 0.35);
    if (this.isOn("overlay")) this.paintFine(context, INK);
    // Faint rivers, to see along which an error runs.
    const lowest = gradeOfSquare(view, 3 * SMALLEST_UPSCALED);
    if (level) paintRivers(context, view, level.rivers, { colour: `${INK}59`, lowest, weight: 0.6 });
  }
}
