// Which part of a grid is on the screen, and the gestures that change that.

const METRES_PER_DEGREE = 111195, LARGEST_CELL = 120; // pixels of the screen

const clamp = (value, least, greatest) => Math.min(Math.max(value, least), greatest);

class View {
  // `scale` is in pixels for each unit of y, and a unit of x is `squeeze` times as long.
  x = 0; y = 0; scale = 1; squeeze = 1; width = 1; height = 1;

  left = (x) => this.width / 2 + (x - this.x) * this.scale * this.squeeze;
  top = (y) => this.height / 2 - (y - this.y) * this.scale;
  xAt = (left) => this.x + (left - this.width / 2) / (this.scale * this.squeeze);
  yAt = (top) => this.y - (top - this.height / 2) / this.scale;

  get metresPerPixel() {
    return (this.grid.metresPerUnit ?? METRES_PER_DEGREE) / this.scale;
  }

  get landAspect() {
    const [west, south, east, north] = this.grid.land;
    return ((east - west) * this.squeezeAt((south + north) / 2)) / (north - south);
  }

  // The scale that shows all the land.
  get widest() {
    const [, south, , north] = this.grid.land;
    return (0.94 * Math.min(this.width / this.landAspect, this.height)) / (north - south);
  }

  squeezeAt(y) {
    return this.grid.isGeographic ? Math.max(Math.cos((y * Math.PI) / 180), 0.1) : 1;
  }

  // The view stays as it is for another grid of about the same land.
  setGrid(grid, finestStep) {
    const before = this.grid?.land, [west, south, east, north] = grid.land;
    const slack = Math.max(east - west, north - south) / 4;
    Object.assign(this, { grid, finestStep });
    if (!before || grid.land.some((edge, side) => Math.abs(edge - before[side]) > slack)) this.showAll();
  }

  resize(width, height) {
    Object.assign(this, { width, height });
    if (this.isWhole) this.showAll();
  }

  showAll() {
    const [west, south, east, north] = this.grid.land;
    this.goTo((west + east) / 2, (south + north) / 2, this.widest);
    this.isWhole = true;
  }

  // Fill a share of the screen with a box.
  showBox([west, south, east, north], share) {
    const y = (south + north) / 2, width = (east - west) * this.squeezeAt(y);
    this.goTo((west + east) / 2, y, share * Math.min(this.width / width, this.height / (north - south)));
  }

  goTo(x, y, scale) {
    this.scale = clamp(scale, this.widest / 2, Math.max(LARGEST_CELL / this.finestStep, 4 * this.widest));
    Object.assign(this, { x, y, squeeze: this.squeezeAt(y), isWhole: false });
  }

  // The place under the given pixel stays there.
  zoom(factor, left = this.width / 2, top = this.height / 2) {
    const x = this.xAt(left), y = this.yAt(top);
    this.goTo(this.x, this.y, this.scale * factor);
    this.move(left - this.left(x), top - this.top(y));
  }

  move(right, down) {
    const [west, south, east, north] = this.grid.land, x = this.xAt(this.width / 2 - right);
    this.x = this.grid.axes.wraps ? eastOf(x, this.grid.x.least) : clamp(x, west, east);
    this.y = clamp(this.yAt(this.height / 2 - down), south, north);
    this.isWhole = false;
  }

  // What to add to the x of an axis to draw it: longitudes repeat, and grids count them from different meridians.
  shiftsOf(axis) {
    const west = this.xAt(0), east = this.xAt(this.width);
    const shifts = this.grid.isGeographic ? [0, -360, 360, -720, 720] : [0];
    return shifts.filter((shift) => axis.least + shift < east && axis.greatest + shift > west);
  }
}

function eastOf(longitude, meridian) {
  return longitude - 360 * Math.floor((longitude - meridian) / 360);
}

function listenToGestures(canvas, view, redraw) {
  const pointers = new Map(), placeOf = (event) => [event.offsetX, event.offsetY];
  const on = (type, change) =>
    canvas.addEventListener(type, (event) => {
      if (change(event) === false) return;
      event.preventDefault();
      redraw();
    }, { passive: false });
  canvas.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, placeOf(event));
  });
  canvas.addEventListener("lostpointercapture", (event) => pointers.delete(event.pointerId));
  on("pointermove", (event) => {
    const before = pointers.get(event.pointerId), now = placeOf(event);
    if (!before) return false;
    pointers.set(event.pointerId, now);
    const other = [...pointers.values()].find((place) => place !== now);
    const gap = (place) => Math.max(Math.hypot(place[0] - other[0], place[1] - other[1]), 1);
    if (other) view.zoom(gap(now) / gap(before), ...other);
    else view.move(now[0] - before[0], now[1] - before[1]);
  });
  on("wheel", (event) => view.zoom(2 ** clamp(-event.deltaY / (event.deltaMode ? 6 : 200), -2, 2), ...placeOf(event)));
  on("dblclick", (event) => view.zoom(2, ...placeOf(event)));
  on("keydown", (event) => {
    const step = { ArrowLeft: [80, 0], ArrowRight: [-80, 0], ArrowUp: [0, 80], ArrowDown: [0, -80] }[event.key];
    const factor = { "+": 2, "=": 2, "-": 0.5 }[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey || !(step || factor)) return false;
    if (step) view.move(...step);
    else view.zoom(factor);
  });
}
