// Rasters, rivers and marks on a canvas. All lengths are in pixels of the screen.

const colourOf = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
const [INK, FINE, UPSCALED, ERRONEOUS] = ["ink", "fine", "upscaled", "erroneous"].map(colourOf);
const OFF_LAND = "#d6e1ea", LAND = "#fbfaf6";
const PIXELS_PER_MARK = 50;
const spareCanvas = document.createElement("canvas");

// The class at a place, from 1, or 0 off land.
function classAt(raster, view, x, y) {
  const row = rasterIndex(raster, raster.y, y), column = rasterColumn(raster, view, x);
  return row < 0 || column < 0 ? 0 : raster.classes[row * raster.shape[1] + column];
}

function rasterColumn(raster, view, x) {
  return rasterIndex(raster, raster.x, view.grid.isGeographic ? eastOf(x, raster.x.least) : x);
}

function rasterIndex(raster, axis, place) {
  const index = axis.indexOf(place);
  return index >= 0 && index < axis.count ? Math.floor(index / raster.stride) : -1;
}

// Each pixel of the screen looks up its class, which serves uneven axes and any zoom alike.
function paintRaster(context, view, raster, colours) {
  const width = (spareCanvas.width = view.width), height = (spareCanvas.height = view.height);
  const image = new ImageData(width, height), pixels = new Uint32Array(image.data.buffer);
  const channels = ["#00000000", ...colours].flatMap((colour) => `${colour}ff`.match(/\w\w/g).slice(0, 4));
  const palette = new Uint32Array(Uint8Array.from(channels, (digits) => parseInt(digits, 16)).buffer);
  const columns = Int32Array.from({ length: width }, (_, left) => rasterColumn(raster, view, view.xAt(left + 0.5)));
  // A pooled raster shows the highest class under the pixel, since a sample would miss most of a river.
  const covered = (axis, scale) => (raster.isPooled ? Math.ceil(1 / (raster.stride * axis.step * scale)) : 1);
  const across = covered(raster.x, view.scale * view.squeeze), down = covered(raster.y, view.scale);
  const { classes, shape: [rowCount, columnCount] } = raster;
  for (let top = 0; top < height; top++) {
    const firstRow = rasterIndex(raster, raster.y, view.yAt(top + 0.5)), stopRow = Math.min(firstRow + down, rowCount);
    for (let left = 0; firstRow >= 0 && left < width; left++) {
      const stopColumn = columns[left] < 0 ? -1 : Math.min(columns[left] + across, columnCount);
      let highest = 0;
      for (let row = firstRow; row < stopRow; row++) {
        for (let column = columns[left]; column < stopColumn; column++) {
          highest = Math.max(highest, classes[row * columnCount + column]);
        }
      }
      pixels[top * width + left] = palette[highest];
    }
  }
  spareCanvas.getContext("2d").putImageData(image, 0, 0);
  context.drawImage(spareCanvas, 0, 0);
}

// Shadows on whatever lies below. They fade where a pixel of the relief grows into a large square.
function paintRelief(context, view, relief, strength) {
  const size = relief.stride * relief.y.step * view.scale;
  const shadows = Array.from({ length: relief.shades }, (_, shade) => {
    const opacity = 255 * strength * clamp(1.1 - size / 50, 0.3, 1) * (1 - shade / (relief.shades - 1)) ** 2;
    return `#303840${Math.round(opacity).toString(16).padStart(2, "0")}`;
  });
  context.filter = `blur(${clamp(size / 3, 0, 12)}px)`;
  paintRaster(context, view, relief, shadows);
  context.filter = "none";
}

// The grade of a river that drains a square of this many pixels along its edge. A land of small basins would then
// show no river from afar, so a pixel never counts for more than a thousandth of the largest one.
function gradeOfSquare(view, edge) {
  const grades = (ratio) => drawings.gradesPerDoubling * Math.log2(ratio);
  const ofPixel = drawings.gradeOfOneKm2 + grades((view.metresPerPixel / 1000) ** 2);
  return Math.min(ofPixel, view.grid.rivers[0].highest - grades(1000)) + grades(edge ** 2);
}

// Calls `visit` for each stroke in sight, with the functions from a column and a row to the screen.
function forStrokes(view, networks, lowest, visit) {
  for (const network of networks) {
    const { x, y } = network, span = (ends) => [Math.min(...ends) - 3, Math.max(...ends) + 3];
    const [firstRow, lastRow] = span([0, view.height].map((top) => y.indexOf(view.yAt(top))));
    for (const shift of view.shiftsOf(x)) {
      const [firstColumn, lastColumn] = span([0, view.width].map((left) => x.indexOf(view.xAt(left) - shift)));
      const left = (column) => view.left(x.at(column) + shift), top = (row) => view.top(y.at(row));
      for (const stroke of network.strokes) {
        const isInRows = stroke.bottom >= firstRow && stroke.top <= lastRow;
        const isInSight = isInRows && stroke.right >= firstColumn && stroke.left <= lastColumn;
        if (isInSight && stroke.highest >= lowest) visit(network, stroke, left, top);
      }
    }
  }
}

function paintRivers(context, view, networks, { colour, lowest, weight }) {
  const thinnest = Math.max(lowest, Math.min(...networks.map((network) => network.lowest)));
  const paths = Array.from({ length: 10 }, () => new Path2D());
  forStrokes(view, networks, lowest, ({ rows, columns, down, right, grade }, { first, stop }, left, top) => {
    let path, x, y;
    for (let link = first; link < stop; link++) {
      if (grade[link] < lowest && !path) continue;
      const own = paths[clamp(Math.floor((grade[link] - thinnest) / 6), 0, paths.length - 1)];
      const row = rows[link] + 0.5, column = columns[link] + 0.5;
      if (own !== path) (path = own).moveTo((x ??= left(column)), (y ??= top(row)));
      const nextX = left(column + right[link]), nextY = top(row + down[link]);
      // Steps that are too small to see add up until they are not.
      if (link === stop - 1 || Math.abs(nextX - x) + Math.abs(nextY - y) > 1.5) path.lineTo((x = nextX), (y = nextY));
    }
  });
  Object.assign(context, { strokeStyle: colour, lineCap: "round", lineJoin: "round" });
  paths.forEach((path, rank) => {
    context.lineWidth = weight * (0.55 + 0.27 * rank);
    context.stroke(path);
  });
}

function forLinks(view, networks, visit) {
  forStrokes(view, networks, 0, (network, { first, stop }, left, top) => {
    for (let link = first; link < stop; link++) visit(network, link, left, top);
  });
}

// A cell is outlined if it is large enough. Otherwise it is a dot, which is smaller the more of them there are.
// Where they would black out the map, those on the largest rivers stay.
function paintErroneous(context, view, networks) {
  const byGrade = [], room = (view.width * view.height) / PIXELS_PER_MARK;
  forLinks(view, networks, ({ rows, columns, grade }, link, left, top) => {
    const x = left(columns[link]), y = top(rows[link]);
    const width = left(columns[link] + 1) - x, height = top(rows[link] + 1) - y;
    (byGrade[grade[link]] ??= []).push([x, y, width, height]);
  });
  const boxes = byGrade.reduceRight((kept, more) => (kept.length < room ? kept.concat(more) : kept), []);
  const least = clamp(Math.sqrt((0.02 * view.width * view.height) / boxes.length), 1, 5);
  Object.assign(context, { strokeStyle: INK, lineWidth: 1 });
  for (const [x, y, ...sides] of boxes) {
    const [width, height] = sides.map((side) => Math.max(Math.abs(side), least));
    const box = [x + (sides[0] - width) / 2, y + (sides[1] - height) / 2, width, height];
    context.fillStyle = height < 3.5 ? INK : height < 12 ? ERRONEOUS : `${ERRONEOUS}a6`;
    context.fillRect(...box);
    if (height >= 3.5) context.strokeRect(...box);
  }
}

function paintOutlets(context, view, networks) {
  Object.assign(context, { fillStyle: "#fff", strokeStyle: INK, lineWidth: 1 });
  forLinks(view, networks, (network, link, left, top) => {
    const column = network.columns[link] + 0.5 + network.outlet_right[link] / drawings.outletSteps;
    const row = network.rows[link] + 0.5 + network.outlet_down[link] / drawings.outletSteps;
    context.beginPath();
    context.arc(left(column), top(row), 2.5, 0, 2 * Math.PI);
    context.fill();
    context.stroke();
  });
}

function paintCellEdges(context, view, { x, y }) {
  const within = (axis, ends) => {
    const [first, last] = ends.map(axis.indexOf).sort((one, other) => one - other);
    const start = Math.max(Math.ceil(first), 0), length = Math.floor(Math.min(last, axis.count)) - start + 1;
    return Array.from({ length }, (_, index) => axis.at(start + index));
  };
  context.fillStyle = `${INK}1f`;
  for (const shift of view.shiftsOf(x)) {
    for (const edge of within(x, [view.xAt(0) - shift, view.xAt(view.width) - shift])) {
      context.fillRect(view.left(edge + shift) - 0.5, view.top(y.greatest), 1, (y.greatest - y.least) * view.scale);
    }
    const left = view.left(x.least + shift), width = view.left(x.greatest + shift) - left;
    for (const edge of within(y, [view.yAt(0), view.yAt(view.height)])) {
      context.fillRect(left, view.top(edge) - 0.5, width, 1);
    }
  }
}

function paintRing(context, view, { x, y }) {
  context.beginPath();
  context.arc(view.left(x), view.top(y), 20, 0, 2 * Math.PI);
  for (const [strokeStyle, lineWidth] of [["#fff", 6], ["#c4007a", 3]]) {
    Object.assign(context, { strokeStyle, lineWidth }).stroke();
  }
}

// The largest of 1, 2, 5, 10, 20 and so on that does not exceed a value.
function roundBelow(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * ([5, 2].find((factor) => factor * decade <= value) ?? 1);
}

// Coordinates along the left and lower edges, and a scale bar.
function paintMargins(context, view) {
  Object.assign(context, { font: "11px system-ui, sans-serif", textBaseline: "middle", fillStyle: INK });
  Object.assign(context, { strokeStyle: "#ffffffd9", lineWidth: 3, lineJoin: "round" });
  const write = (text, left, top, textAlign) => {
    Object.assign(context, { textAlign }).strokeText(text, left, top);
    context.fillText(text, left, top);
  };
  const ticks = (first, last, pixels) => {
    const round = roundBelow(((last - first) * 200) / pixels);
    const step = view.grid.isGeographic && round >= 50 ? 60 : round, start = Math.ceil(first / step);
    return Array.from({ length: Math.floor(last / step) - start + 1 }, (_, index) => (start + index) * step);
  };
  const label = (value) => `${Number(value.toPrecision(11))}${view.grid.isGeographic ? "°" : ""}`;
  for (const x of ticks(view.xAt(30), view.xAt(view.width - 30), view.width)) {
    context.fillRect(view.left(x) - 0.5, view.height - 5, 1, 5);
    write(label(view.grid.axes.wraps ? eastOf(x, view.grid.x.least) : x), view.left(x), view.height - 13, "center");
  }
  for (const y of ticks(view.yAt(view.height - 30), view.yAt(50), view.height)) {
    if (view.grid.isGeographic && Math.abs(y) > 90) continue;
    context.fillRect(0, view.top(y) - 0.5, 5, 1);
    write(label(y), 8, view.top(y), "left");
  }
  const metresPerPixel = (view.metresPerPixel * view.squeezeAt(view.y)) / view.squeeze;
  const metres = roundBelow(110 * metresPerPixel), length = metres / metresPerPixel;
  const bar = [view.width - 12 - length, view.height - 32, length, 3];
  context.strokeRect(...bar);
  context.fillRect(...bar);
  write(metres < 1000 ? `${metres} m` : `${metres / 1000} km`, view.width - 12, view.height - 42, "right");
}
