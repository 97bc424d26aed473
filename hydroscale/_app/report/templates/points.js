// The marks of gauges, dams and lakes, and the two watersheds of a point.

// The corners of a dam and of a lake. A gauge is round.
const SHAPES = [undefined, [[0, -1.3], [1.2, 0.9], [-1.2, 0.9]], [[0, -1.3], [1.1, 0], [0, 1.3], [-1.1, 0]]];
const LARGEST_POINT = 4.5, SMALLEST_OUTLINED = 2.5, NEAR_POINT = 8; // pixels from the middle

const coloursIn = (key) => Array.from(document.querySelectorAll(`.${key} .swatch`), (swatch) => swatch.dataset.colour);

async function unpackPoints(packed, x, y) {
  const { row, column, style } = packed.columns;
  const [rows, columns, styles] = await Promise.all([row, column, style].map(unpackIntegers));
  for (let point = 1; point < rows.length; point++) rows[point] += rows[point - 1];
  const along = (axis, steps) => Float64Array.from(steps, (step) => axis.at(step / drawings.outletSteps));
  const labels = JSON.parse(new TextDecoder().decode(await unpackBytes(packed.labels)));
  return { xs: along(x, columns), ys: along(y, rows), styles, labels, axis: x };
}

async function unpackWatersheds({ box, shape, classes }) {
  const axis = (count, edges) => unpackAxis({ indices: [0, count], edges }), [west, south, east, north] = box;
  const axes = { x: axis(shape[1], [west, east]), y: axis(shape[0], [north, south]) };
  return { ...axes, box, shape, stride: 1, classes: await unpackBytes(classes) };
}

function pointsInSight(view, { xs, ys, axis }) {
  const seen = [];
  for (const shift of view.shiftsOf(axis)) {
    for (let point = 0; point < xs.length; point++) {
      const left = view.left(xs[point] + shift), top = view.top(ys[point]);
      if (left >= 0 && left < view.width && top >= 0 && top < view.height) seen.push({ point, left, top });
    }
  }
  return seen;
}

// Marks are smaller the more of them there are. Of those on one spot only the worst is drawn.
function paintPoints(context, view, points) {
  const seen = pointsInSight(view, points), spots = new Map(), colours = coloursIn("point-key");
  const size = clamp(Math.sqrt((0.04 * view.width * view.height) / seen.length), 1.2, LARGEST_POINT);
  for (const mark of seen) {
    const spot = Math.floor(mark.top / size) * 1e5 + Math.floor(mark.left / size);
    if (!spots.has(spot) || points.styles[mark.point] > points.styles[spots.get(spot).point]) spots.set(spot, mark);
  }
  const byStyle = [];
  for (const mark of spots.values()) (byStyle[points.styles[mark.point]] ??= []).push(mark);
  Object.assign(context, { strokeStyle: INK, lineWidth: 0.8 });
  byStyle.forEach((marks, style) => {
    context.fillStyle = colours[Math.floor(style / SHAPES.length)];
    for (const { left, top } of marks) {
      if (size < SMALLEST_OUTLINED) context.fillRect(left - size, top - size, 2 * size, 2 * size);
      else paintMark(context, SHAPES[style % SHAPES.length], left, top, size);
    }
  });
}

function paintMark(context, corners, left, top, size) {
  context.beginPath();
  if (!corners) context.arc(left, top, size, 0, 2 * Math.PI);
  for (const [right, down] of corners ?? []) context.lineTo(left + right * size, top + down * size);
  context.closePath();
  context.fill();
  context.stroke();
}

// The label of the nearest point that has one. Those come first.
function labelNear(view, points, left, top) {
  const labelled = { ...points, xs: points.xs.subarray(0, points.labels.length) };
  const distance = (mark) => Math.hypot(mark.left - left, mark.top - top);
  const near = pointsInSight(view, labelled).filter((mark) => distance(mark) < NEAR_POINT);
  return points.labels[near.sort((one, other) => distance(one) - distance(other))[0]?.point];
}

function paintWatersheds(context, view, watersheds, opacity) {
  paintRaster(context, view, watersheds, coloursIn("watershed-key").map((colour) => colour + opacity));
}

// A small picture of both watersheds, with a mark at their point.
function paintPicture(canvas, level, watersheds, x, y) {
  const view = new View(), context = canvas.getContext("2d");
  view.resize((canvas.width = 240), (canvas.height = 160));
  view.setGrid({ ...level, land: watersheds.box }, level.y.step);
  paintWatersheds(context, view, watersheds, "ff");
  Object.assign(context, { fillStyle: "#fff", strokeStyle: INK, lineWidth: 2 });
  paintMark(context, undefined, view.left(level.isGeographic ? eastOf(x, watersheds.box[0]) : x), view.top(y), 5);
}
