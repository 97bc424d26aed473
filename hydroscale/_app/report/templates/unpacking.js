// From the packed text of `packing.py` to rasters and lines in the coordinates of the map.

const drawings = JSON.parse(document.getElementById("drawings").textContent);

async function unpackBytes(text) {
  const binary = atob(text), packed = new Uint8Array(binary.length);
  for (let index = 0; index < binary.length; index++) packed[index] = binary.charCodeAt(index);
  const stream = new Response(packed).body.pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

async function unpackIntegers(text) {
  const bytes = await unpackBytes(text), count = bytes.length / 4, values = new Int32Array(count);
  for (let at = 0; at < count; at++) {
    const folded = bytes[at] | (bytes[count + at] << 8) | (bytes[2 * count + at] << 16) | (bytes[3 * count + at] << 24);
    values[at] = (folded >>> 1) ^ -(folded & 1);
  }
  return values;
}

// `from` rises or falls. The outer pieces go on beyond their ends.
function interpolate(value, from, to) {
  let low = 0, high = from.length - 1;
  const rises = from[high] > from[low];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (value >= from[middle] === rises) low = middle;
    else high = middle;
  }
  return to[low] + ((value - from[low]) / (from[high] - from[low])) * (to[high] - to[low]);
}

function unpackAxis({ indices, edges }) {
  return {
    count: indices.at(-1),
    step: Math.abs(edges.at(-1) - edges[0]) / indices.at(-1),
    least: Math.min(edges[0], edges.at(-1)),
    greatest: Math.max(edges[0], edges.at(-1)),
    at: (index) => interpolate(index, indices, edges),
    indexOf: (place) => interpolate(place, edges, indices),
  };
}

// Each link has a row, a column and a step to the next cell. A stroke is a run of links, with the box around it.
async function unpackRivers(packed, x, y) {
  const links = {}, strokes = [];
  for (const [name, text] of Object.entries(packed.columns)) links[name] = await unpackIntegers(text);
  const { down, right, grade } = links, rows = new Int32Array(packed.count), columns = new Int32Array(packed.count);
  let link = 0, firstRow = 0, firstColumn = 0;
  links.length.forEach((length, index) => {
    let row = (firstRow += links.row[index]), column = (firstColumn += links.column[index]);
    let top = row, bottom = row, left = column, farRight = column, highest = 0;
    const first = link;
    for (; link < first + length; link++) {
      if (link) grade[link] += grade[link - 1];
      rows[link] = row;
      columns[link] = column;
      row += down[link];
      column += right[link];
      top = Math.min(top, row);
      bottom = Math.max(bottom, row);
      left = Math.min(left, column);
      farRight = Math.max(farRight, column);
      highest = Math.max(highest, grade[link]);
    }
    strokes.push({ first, stop: link, top, bottom, left, right: farRight, highest });
  });
  const highest = strokes.reduce((most, stroke) => Math.max(most, stroke.highest), 0);
  return { ...links, rows, columns, strokes, x, y, lowest: packed.lowest, highest };
}

async function unpack(drawing) {
  const x = unpackAxis(drawing.axes.x), y = unpackAxis(drawing.axes.y);
  const raster = async (packed) => ({ ...packed, x, y, classes: await unpackBytes(packed.classes) });
  const networks = (...topics) =>
    Promise.all(topics.filter((topic) => drawing[topic]).map((topic) => unpackRivers(drawing[topic], x, y)));
  return {
    ...drawing,
    x,
    y,
    rivers: await networks("rivers", "closeRivers"),
    erroneous: await networks("erroneous", "closeErroneous"),
    relief: drawing.relief && (await raster(drawing.relief)),
    bands: await Promise.all((drawing.bands ?? []).map(raster)),
    points: drawing.points && (await unpackPoints(drawing.points, x, y)),
    watersheds: await Promise.all((drawing.watersheds ?? []).map(unpackWatersheds)),
  };
}

// Each drawing is unpacked when it is first shown.
const unpackedDrawings = new Map();
function unpacked(drawing) {
  if (drawing && !unpackedDrawings.has(drawing)) unpackedDrawings.set(drawing, unpack(drawing));
  return unpackedDrawings.get(drawing);
}
