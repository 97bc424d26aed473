// The buttons that choose what the maps show.

const all = (selector, within = document) => [...within.querySelectorAll(selector)];

function press(buttons, chosen) {
  for (const button of buttons) button.setAttribute("aria-pressed", button === chosen);
}

const coordinatesOf = (button) => [Number(button.dataset.x), Number(button.dataset.y)];

function onPlaces(within, point) {
  for (const button of all(".place", within)) {
    button.addEventListener("click", () => point(...coordinatesOf(button), button.closest("tr")));
  }
}

// Draw the pictures in a table of the worst points once it is open, and let each stand for the coordinates in its row.
function startPictures(part) {
  async function paint() {
    if (!part.open) return;
    const level = await unpacked(drawings.levels[part.dataset.sheet]);
    for (const canvas of all("canvas", part)) {
      const row = canvas.closest("tr"), place = row.querySelector(".place");
      paintPicture(canvas, level, level.watersheds[row.dataset.point], ...coordinatesOf(place));
      canvas.onclick = () => place.click();
    }
  }
  part.addEventListener("toggle", paint);
  return paint();
}

async function startLevels(section) {
  const viewer = new Viewer(section), stores = all("[data-store]"), levels = all("[data-level]");
  let chosen;
  async function choose(button) {
    const index = (chosen = button).dataset.level, drawing = drawings.levels[index];
    const [level, fine] = await Promise.all([unpacked(drawing), unpacked(drawings.fineRivers[drawing.fine])]);
    if (chosen !== button) return;
    press(stores, stores[button.dataset.of]);
    press(levels, button);
    for (const other of levels) other.hidden = other.dataset.of !== button.dataset.of;
    for (const part of all("div[data-sheet]")) part.hidden = part.dataset.sheet !== index;
    for (const part of all("details[data-sheet]")) part.open = part.dataset.sheet === index;
    viewer.show({ level, fine, band: level.bands[0] });
  }
  for (const button of levels) button.addEventListener("click", () => choose(button));
  for (const button of stores) {
    const own = levels.filter((level) => level.dataset.of === button.dataset.store);
    const isSame = (level) => level.textContent === chosen.textContent;
    button.addEventListener("click", () => choose(own.find(isSame) ?? own[0]));
  }
  for (const part of all("details[data-sheet]")) {
    onPlaces(part, async (x, y, row) => {
      await choose(levels[part.dataset.sheet]);
      viewer.point(x, y, viewer.level.watersheds[row.dataset.point], row.querySelector(".id")?.textContent);
    });
  }
  await choose(levels[0]);
}

async function startFineStore(section, drawing) {
  const viewer = new Viewer(section), fine = await unpacked(drawing), bands = all("[data-band]", section);
  function choose(button) {
    press(bands, button);
    viewer.show({ fine, band: fine.bands[button.dataset.band] });
  }
  for (const button of bands) button.addEventListener("click", () => choose(button));
  onPlaces(section, (x, y) => viewer.point(x, y));
  choose(bands[0]);
}

Promise.all([
  ...all("#rivers").map(startLevels),
  ...all("#points details").map(startPictures),
  ...all(".fine-store").map((section, index) => startFineStore(section, drawings.fineStores[index])),
]).then(() => document.body.classList.add("drawn"));
