"""The report, as a file and in Chromium: the one on PATH, or that in HYDROSCALE_CHROMIUM."""

import base64
import json
import os
import re
import shutil
import warnings
import zlib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr
from playwright.sync_api import expect, sync_playwright

import hydroscale as hs
from hydroscale._app.report import budget, points, watersheds, workflow
from hydroscale._app.report.workflow import Contents
from tests.inputs import SEA, STEPS, network, placed, projected, saved, terrain
from tests.reference import Fine, Network

pytestmark = pytest.mark.usefixtures("client")

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
MARKUP = "<img src=x onerror=alert(1)>\"'&amp;{{ 7 * 7 }}<!--<script>"
FINE, UPSCALED, ERRONEOUS = (23, 105, 196), (224, 86, 11), (255, 217, 26)
WORST = 163, 8, 95  # the colour of a point
COUNT_PIXELS = """(canvas, colour) => {
    const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
    copy.drawImage(canvas, 0, 0);
    const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
    let count = 0;
    const isNear = (at) => colour.every((part, own) => Math.abs(data[at + own] - part) < [30, 30, 90][own]);
    for (let at = 0; at < data.length; at += 4) count += isNear(at);
    return count;
}"""
LINKS = """async ([kind, topic]) => {
    const { rows, columns, down, right } = (await unpacked(drawings[kind][0]))[topic][0];
    return Array.from(rows, (row, link) => [row, columns[link], down[link], right[link]]);
}"""


@pytest.fixture(scope="module")
def browser():
    if not (path := os.environ.get("HYDROSCALE_CHROMIUM") or shutil.which("chromium")):
        pytest.skip("no chromium on PATH: install it, or set HYDROSCALE_CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def visit(browser):
    """Opens a page. The test fails if that asks for anything but itself, or complains."""
    context, faults = browser.new_context(offline=True), []

    def open_page(path, width=1300):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 850})
        page.on("request", lambda request: request.url == path.as_uri() or faults.append(request.url))
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda fault: faults.append(str(fault)))
        page.goto(path.as_uri())
        page.wait_for_selector("body.drawn")
        return page

    yield open_page
    context.close()
    assert not faults


@pytest.fixture(scope="module")
def stores(tmp_path_factory, client):
    folder = tmp_path_factory.mktemp("stores")
    flwdir = saved(folder / "dir.tif", network((90, 120), ends=12))
    elevtn = saved(folder / "elv.tif", terrain((90, 120), 0))
    for method in ("dmm", "ihu"):
        hs.upscale(flwdir, folder / f"{method}.zarr", factor=[5, 10], method=method, elevtn=elevtn)
    return [folder / "dmm.zarr", folder / "ihu.zarr"]


@pytest.fixture(scope="module")
def compared(stores):
    return hs.report(stores, out=stores[0].parent / "report.html")


def drawings_of(path):
    return re.search(r'id="drawings">(.*?)</script>', path.read_text("utf-8"))[1]


def count_pixels(page, colour, pane=0):
    return page.locator("canvas").nth(pane).evaluate(COUNT_PIXELS, colour)


def pointed_at(page, left, top, pane=0):
    page.locator("canvas").nth(pane).hover(position={"x": left, "y": top})
    return np.array(page.locator("output").nth(pane).inner_text().split(" · ")[0].split(", "), float)


def links_in(codes, is_chosen):
    return [[row, column, *STEPS.get(codes[row, column], (0, 0))] for row, column in np.argwhere(is_chosen).tolist()]


def test_the_page_holds_the_links_of_the_store(visit, stores, compared):
    page, level = visit(compared), xr.open_zarr(stores[0], group="x5").compute()
    codes, fine = level.flwdir.to_numpy(), network((90, 120), ends=12)
    assert sorted(page.evaluate(LINKS, ["levels", "rivers"])) == links_in(codes, codes != SEA)
    assert sorted(page.evaluate(LINKS, ["levels", "erroneous"])) == links_in(codes, level.flwerr.to_numpy())
    drawn = sorted(page.evaluate(LINKS, ["fineRivers", "rivers"]))
    # Flow that leaves the land ends there.
    assert all(link in (own, [*own[:2], 0, 0]) for link, own in zip(drawn, links_in(fine, fine != SEA), strict=True))
    assert sum(link[2:] == [0, 0] for link in drawn) < 30


def test_each_layer_is_drawn_and_can_be_hidden(visit, compared):
    page = visit(compared)
    for layer, colour in (("erroneous", ERRONEOUS), ("upscaled", UPSCALED), ("fine", FINE)):
        assert count_pixels(page, colour) > 300
        page.uncheck(f"[data-layer={layer}]")
        assert count_pixels(page, colour) == 0


def test_both_maps_zoom_about_the_pointer_and_move(visit, compared):
    page = visit(compared)

    def span():
        return (pointed_at(page, 400, 300, pane=1) - pointed_at(page, 200, 300, pane=1))[0]

    whole, anchor = span(), pointed_at(page, 200, 300)
    page.mouse.wheel(0, -400)
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    assert span() == pytest.approx(whole / 4, rel=0.01)
    assert pointed_at(page, 200, 300) == pytest.approx(anchor, abs=1e-4)
    page.mouse.down()
    assert pointed_at(page, 300, 350) == pytest.approx(anchor, abs=1e-4)
    page.mouse.up()
    before = page.locator("canvas").first.screenshot()
    page.get_by_label("Zoom out").first.click()
    assert page.locator("canvas").first.screenshot() != before
    page.locator("canvas").first.press("+")
    assert span() == pytest.approx(whole / 4, rel=0.01)
    page.get_by_label("Show all").first.click()
    assert span() == pytest.approx(whole, rel=0.01)


def test_the_scores_are_those_of_evaluate_side_by_side(visit, stores, compared):
    page, table = visit(compared), hs.evaluate(stores)
    order = [(str(store), level) for level in ("x5", "x10") for store in stores]
    assert page.locator(".scores thead tr").nth(1).inner_text().split() == ["Method", "DMM", "IHU", "DMM", "IHU"]
    for figure in table.columns.drop("method"):
        shown = page.locator(f".scores th[title='{figure}'] ~ td").all_text_contents()
        scale = 100 if re.fullmatch(r"f\d|mean_area_error|.*_(nrmse|mre)", figure) else 1
        values = [float(text.replace(",", "").replace("\N{EN DASH}", "nan")) / scale for text in shown]
        assert values == pytest.approx(table.loc[order, figure].tolist(), rel=0.006, nan_ok=True), figure
    best = page.locator(".scores th[title=erroneous] ~ .best").all_text_contents()
    assert best == [str(table.erroneous[key]) for key in order[1::2]]


def test_the_errors_and_the_worst_basin_of_the_chosen_level(visit, stores, compared):
    page, level = visit(compared), xr.open_zarr(stores[0], group="x10").compute()
    page.get_by_role("button", name="x10").click()
    page.get_by_role("button", name="IHU").click()
    expect(page.locator("details[open] summary")).to_have_text("IHU · x10")
    page.get_by_role("button", name="DMM").click()
    expect(page.locator("details[open] summary")).to_have_text("DMM · x10")
    assert f"{int(level.flwerr.sum())} erroneous" in page.locator(".figures:visible").inner_text()
    relative = (100 * level.upaerr / (level.uparea - level.upaerr)).to_numpy()
    counts, _ = np.histogram(relative[~np.isnan(relative)], [-np.inf, -50, -10, -1, -0.1, 0.1, 1, 10, 50, np.inf])
    bars = page.locator(".histograms figure", has_text="DMM · x10").locator(".bars div")
    assert list(map(int, bars.all_text_contents())) == counts.tolist()

    basin, error, _, place, *_ = page.locator("details[open] tbody tr").first.inner_text().split("\t")
    x, y = map(float, place.split(", "))
    cell = level.sel(x=x, y=y, method="nearest")
    assert int(basin) == cell.basins
    assert float(error) == pytest.approx(float(cell.upaerr), rel=0.005)
    assert abs(float(cell.upaerr)) == pytest.approx(float(abs(level.upaerr).max()))
    page.locator("details[open] .place").first.click()
    expect(page.locator("canvas").first).to_be_in_viewport()
    box = page.locator("canvas").first.bounding_box()
    assert pointed_at(page, box["width"] / 2, box["height"] / 2) == pytest.approx([x, y], abs=5e-4)
    low, high = re.search(
        r"error: (?:(\S+) to|below|above) (\S+) %", page.locator("output").first.inner_text()
    ).groups()
    share = 100 * float(cell.upaerr / (cell.uparea - cell.upaerr))
    assert float(low) <= share <= float(high) if low else share / float(high) > 1


@pytest.mark.slow
def test_fine_stores_get_their_own_maps_and_fit_a_phone(visit, stores, tmp_path):
    dem, flwdir = projected(terrain((50, 60), 3)), stores[0].parent / "dir.tif"
    made = {
        "derived": hs.derive(dem),
        "hand": hs.hand(dem, min_area=0.3),
        "sums": hs.accumulate(flwdir, weights=placed(terrain((90, 120), 1))),
    }
    page = visit(hs.report(made, stores[0], out=tmp_path / "all.html"), width=360)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    derived, hand, sums = page.locator(".fine-store").all()
    for section, names in (
        (derived, ["HAND", "Basins", "Upstream area", "Elevation"]),
        (hand, ["HAND", "Catchments", "Slope", "Elevation"]),
        (sums, ["Upstream sum", "Upstream area"]),
    ):
        assert section.locator("canvas").first.evaluate(COUNT_PIXELS, FINE) > 100
        pictures = set()
        for name in names:
            section.get_by_role("button", name=name).click()
            pictures.add(section.locator("canvas").last.evaluate("canvas => canvas.toDataURL()"))
        assert len(pictures) == len(names)
    assert f"{made['hand']['reaches'].sizes['reach']} reaches" in hand.inner_text()
    largest = float(derived.locator("tbody th").first.inner_text())
    assert largest == pytest.approx(float(made["derived"].uparea.max()), rel=0.005)


@pytest.mark.usefixtures("large_tiles")
def test_a_globe_uneven_cells_and_a_single_cell(visit, tmp_path):
    globe = placed(network((28, 72), wraps=True), west=0, north=70, step=5)
    x, y = np.arange(-170, 180, 20.0), np.array([55, 25, 5, -10, -30, -60.0])
    target = xr.DataArray(np.ones((y.size, x.size)), {"lat": y, "lon": x}, ("lat", "lon"))
    made = {
        "free": hs.upscale(globe, factor=4, method="flow", unit_catchments=True),
        "uneven": hs.upscale(globe, like=target, method="dmm"),
        "one": hs.upscale(projected(network((9, 9), sea=0, ends=1)), factor=9, method="dmm"),
    }
    page = visit(hs.report(made, out=tmp_path / "odd.html"))
    for name in ("uneven", "free"):
        page.get_by_role("button", name=name, exact=True).click()
        expect(page.locator("details[open] summary")).to_contain_text(name)
        assert min(count_pixels(page, FINE), count_pixels(page, UPSCALED)) > 100
    page.get_by_role("button", name="one", exact=True).click()
    expect(page.locator(".figures:visible")).to_contain_text("1 land cells")
    assert 0 < pointed_at(page, 300, 300)[0] < 900


def test_timings_are_shown_and_text_stays_text(visit, stores, tmp_path):
    copy = shutil.copytree(stores[0], tmp_path / "copy.zarr")
    attributes = zarr.open_group(copy, mode="r+").attrs
    (copy / ".timings.json").write_text(json.dumps({"survey tiles": 12.5, MARKUP: 0.25}))
    attributes["settings"] = json.dumps(json.loads(attributes["settings"]) | {"note": f"</script>{MARKUP}"})
    page = visit(hs.report({MARKUP: copy, "other": stores[0]}, out=tmp_path / "text.html"))
    assert page.locator(".timings").first.locator("*").all_text_contents() == [
        "survey tiles",
        "12.5 s",
        MARKUP,
        "0.25 s",
    ]
    assert page.locator("dt:text-is('note') + dd").inner_text() == f"</script>{MARKUP}"
    assert page.locator("[data-store]").first.inner_text() == MARKUP
    assert page.title().startswith(MARKUP)
    assert page.locator("img").count() == 0


def test_the_page_is_the_same_for_any_tiles_and_parts(stores, compared, tmp_path, monkeypatch):
    monkeypatch.setattr("hydroscale._app.report.subjects.PART", 11)
    assert hs.report(stores, out=tmp_path / "cut.html", tile=50).read_text("utf-8") == compared.read_text("utf-8")


def test_maps_are_thinned_to_their_budget_from_the_smallest_rivers(visit, tmp_path, monkeypatch):
    derived = hs.derive(placed(terrain((200, 200), 5, smoothness=0.5)), tmp_path / "fine.zarr")
    level = hs.upscale(tmp_path / "fine.zarr", tmp_path / "coarse.zarr", factor=2, method="dmm")["x2"]
    monkeypatch.setattr(budget, "MAP_BYTES", 36_000)
    path = hs.report(tmp_path / "coarse.zarr", tmp_path / "fine.zarr", out=tmp_path / "thin.html")
    assert 18_000 < len(drawings_of(path)) < 36_300
    page = visit(path)
    for kind, uparea in (("levels", level.uparea), ("fineRivers", derived.uparea), ("fineStores", derived.uparea)):
        rows, columns, *_ = np.array(page.evaluate(LINKS, [kind, "rivers"])).T
        is_kept, areas = np.zeros(uparea.shape, bool), uparea.to_numpy()
        is_kept[rows, columns] = True
        assert areas[is_kept].min() > areas[~is_kept].max()
        assert f"the map holds the {rows.size:,} that drain" in page.locator("main").inner_text()
    monkeypatch.setattr("hydroscale._app.report.subjects.PART", 70)
    cut = hs.report(tmp_path / "coarse.zarr", tmp_path / "fine.zarr", out=tmp_path / "cut.html", tile=110)
    assert drawings_of(cut) == drawings_of(path)


def test_the_fullest_tables_leave_room_for_the_maps(stores, tmp_path, monkeypatch):
    gather, long = workflow.gather_contents, '"' * 10_000

    def multiplied(*arguments):
        sheet = gather(*arguments).levels[0]
        facts = {f"{index}{long[:200]}": 1e9 / 7 for index in range(200)}
        attributes = sheet.subject.attributes | {"timings": facts, "inputs": dict.fromkeys(facts, long)}
        notices = [budget.shorten(long, budget.LONGEST_NOTE)] * 2
        place = {"area": 1e7, "at": {"x": -1e8 / 7, "y": -1e8 / 7}}
        tables = {"places": [sheet.places[0] | place] * 10, "lost": [place] * 5, "erroneous": [place] * 5}
        sheets = [
            replace(
                sheet,
                subject=replace(sheet.subject, name=f"{index}{long}", attributes=attributes, notices=notices),
                grid=replace(sheet.grid, name=f"{index}{long}"),
                notes=["n" * 150] * 4,
                **tables,
            )
            for index in range(budget.MOST_GRIDS)
        ]
        return Contents([sheet.subject for sheet in sheets], sheets)

    monkeypatch.setattr(workflow, "gather_contents", multiplied)
    path = hs.report(stores[0], out=tmp_path / "full.html")
    assert path.stat().st_size - len(drawings_of(path)) + budget.MAP_BYTES < 9_900_000
    assert "more rows are in the store" in path.read_text("utf-8")


def test_grids_beyond_the_room_of_a_page_are_named(stores, tmp_path, monkeypatch):
    monkeypatch.setattr(budget, "MOST_GRIDS", 1)
    with pytest.warns(hs.InputWarning, match=r"The last 3, beginning in .*dmm\.zarr, are left out"):
        path = hs.report(stores, out=tmp_path / "few.html")
    assert "are left out" in path.read_text("utf-8")
    assert len(json.loads(drawings_of(path))["levels"]) == 1


def test_inputs_that_have_moved_or_changed(visit, tmp_path):
    flwdir, store, out = saved(tmp_path / "dir.tif", network((40, 40))), tmp_path / "a.zarr", tmp_path / "a.html"
    hs.upscale(flwdir, store, factor=4, method="dmm")
    hs.accumulate(flwdir, tmp_path / "areas.zarr")
    moved = flwdir.rename(tmp_path / "moved.tif")
    with pytest.warns(hs.InputWarning, match=r"dir\.tif, which is gone.*--flwdir.*left out"):
        page = visit(hs.report(store, tmp_path / "areas.zarr", out=out))
    assert "which is gone" in page.locator(".notice").first.inner_text()
    assert count_pixels(page, UPSCALED) > 100
    assert count_pixels(page, FINE) == 0
    assert count_pixels(visit(hs.report(store, out=out, flwdir=moved, overwrite=True)), FINE) > 100

    kept = out.read_bytes()
    saved(flwdir, network((40, 40), seed=1))
    for made in (store, tmp_path / "areas.zarr"):
        with pytest.raises(hs.InputError, match=r"is not what was (upscaled|accumulated)"):
            hs.report(made, out=out, flwdir=flwdir, overwrite=True)
        with pytest.warns(hs.InputWarning, match=r"is not what was (upscaled|accumulated)"):
            hs.report(made, out=tmp_path / "b.html", overwrite=True)
    assert out.read_bytes() == kept
    assert not list(tmp_path.glob("hydroscale-*"))


def test_the_command_and_its_refusals(command, stores, tmp_path):
    out = tmp_path / "new" / "page.html"
    assert command("report", stores[0], "--out", out)[0] == 0
    assert out.read_text("utf-8").startswith("<!DOCTYPE html>")
    for arguments, message in (
        ((stores[0], "--out", out), "--overwrite"),
        ((stores[0], "--out", tmp_path / "page.pdf"), "must end in .html"),
        ((stores[0], "--out", "memory://page.html"), "is a URL"),
        ((tmp_path / "none.zarr", "--out", out, "--overwrite"), "does not exist"),
        ((tmp_path, "--out", out, "--overwrite"), "is no hydroscale store"),
        ((stores[0], "--out", out, "--overwrite", "--tile", "wide"), "--tile"),
    ):
        status, printed = command("report", *arguments)
        assert (status, message in printed) == (2, True), printed
    with pytest.raises(hs.InputError, match="No store was given"):
        hs.report([], out=tmp_path / "empty.html")


def with_gauges(flwdir, **options):
    """Upscale with gauges on some pixels, and one in the sea, by a method that fits them badly."""
    rows, columns = np.random.default_rng(0).permutation(np.argwhere(flwdir.values != SEA))[:40].T
    table = pd.DataFrame({"lon": [*flwdir.x.values[columns], 10], "lat": [*flwdir.y.values[rows], -85]})
    fine = Fine(flwdir)
    table["area"] = [*fine.as_map(fine.uparea)[rows, columns] / 1e6, 1]
    table["id"], table["name"] = [f"{row}{MARKUP}" for row in table.index], f"</script>{MARKUP}"
    with warnings.catch_warnings(action="ignore", category=hs.InputWarning):
        return hs.upscale(flwdir, gauges=table, method="dmm", **options)


def worst_of(level):
    table = level["points"].to_dataset(inherit=False).to_dataframe()
    return table.sort_values("mismatch", ascending=False, kind="stable")[: points.LISTED]


def test_the_points_are_mapped_and_the_worst_listed(visit, tmp_path):
    flwdir = placed(network((90, 120), ends=12))
    made = {"with": with_gauges(flwdir, factor=5), "without": hs.upscale(flwdir, factor=5, method="dmm")}
    page, worst = visit(hs.report(made, out=tmp_path / "points.html")), worst_of(made["with"]["x5"])
    assert page.locator("#points .worst .id").all_text_contents() == worst["id"].tolist()
    assert page.locator("#points .lost small").inner_text() == f"</script>{MARKUP}"
    assert page.locator("img").count() == 0
    within = str(int((made["with"]["x5/points"].mismatch < 0.05).sum()))
    assert page.locator(".scores th[title=points_within_5pct] ~ td").all_text_contents() == [within, "\N{EN DASH}"]
    assert count_pixels(page, WORST) > 300
    page.uncheck("[data-layer=points]")
    assert count_pixels(page, WORST) == 0
    page.check("[data-layer=points]")

    picture = page.locator("#points canvas").first
    assert picture.evaluate(COUNT_PIXELS, UPSCALED) + picture.evaluate(COUNT_PIXELS, FINE) > 1000
    picture.click()
    expect(page.locator(".watershed-key b")).to_have_text(f"Watersheds of {worst['id'].iloc[0]}:")
    box = page.locator("canvas").first.bounding_box()
    centre, step = pointed_at(page, box["width"] / 2, box["height"] / 2), 100
    across = (pointed_at(page, box["width"] / 2 + step, box["height"] / 2 + step) - centre) / step
    offset = (worst[["fine_x", "fine_y"]].to_numpy()[0] - centre) / across
    pointed_at(page, box["width"] / 2 + offset[0], box["height"] / 2 + offset[1])
    assert f"gauge {worst['id'].iloc[0][:30]}" in page.locator("output").first.inner_text()
    page.get_by_role("button", name="without").click()
    expect(page.locator(".point-key")).to_be_hidden()


@pytest.mark.usefixtures("large_tiles")
@pytest.mark.parametrize("wraps", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_both_watersheds_of_the_worst_points_are_the_plain_ones_across_tiles(wraps, tmp_path, monkeypatch):
    monkeypatch.setattr("hydroscale._hydrology.exit_graph.layout.CHUNK_CELLS", 16)
    flwdir = placed(network((28, 72), ends=3, wraps=wraps), west=-180, north=70, step=5 if wraps else 0.25)
    fine, tree = Fine(flwdir), with_gauges(flwdir, factor=[2, 4])
    drawn = drawings_of(hs.report(tree, out=tmp_path / "tiled.html", tile=25))
    across_the_seam = 0
    for level, drawing in zip((tree["x2"], tree["x4"]), json.loads(drawn)["levels"], strict=True):
        coarse = Network.of_level(level, wraps)
        cells = fine.first_met({pixel: cell for cell, pixel in fine.outlets(level).items()})
        for point, picture in zip(worst_of(level).itertuples(), drawing["watersheds"], strict=True):
            own = abs(fine.y - point.fine_y).argmin(), abs(fine.x - point.fine_x).argmin()
            of_pixel, of_cell = fine.first_met({own: 1}), coarse.first_met({(point.row, point.column): 2})
            expected = {pixel: (of_pixel[pixel] or 0) + (of_cell[cells[pixel]] or 0) for pixel in fine.down}
            classes = np.frombuffer(zlib.decompress(base64.b64decode(picture["classes"])), np.uint8)
            top, left = round((70 - picture["box"][3]) / fine.step), round((picture["box"][0] + 180) / fine.step)
            found, (height, width) = np.zeros(fine.shape), picture["shape"]
            found[top : top + height, np.arange(left, left + width) % 72] = classes.reshape(height, width)
            np.testing.assert_array_equal(found, fine.as_map(expected, 0))
            mismatch = fine.area[(found == 1) | (found == 2)].sum() / fine.uparea[own]
            assert mismatch == pytest.approx(point.mismatch, rel=1e-6)
            across_the_seam += left + width > 72
    assert bool(across_the_seam) == wraps


@pytest.mark.slow
def test_many_points_and_large_watersheds_keep_to_the_budget(visit, tmp_path, monkeypatch):
    tree, random = with_gauges(placed(network((90, 120), ends=12)), factor=5), np.random.default_rng(0)
    many = tree["x5/points"].to_dataset(inherit=False).isel(point=np.arange(100_000) % 41)
    many["fine_x"] += random.uniform(-4e-4, 4e-4, 100_000)
    many["fine_y"] += random.uniform(-4e-4, 4e-4, 100_000)
    tree["x5/points"] = many.drop_encoding()
    monkeypatch.setattr(budget, "MAP_BYTES", 100_000)
    monkeypatch.setattr(watersheds, "LONGEST_EDGE", 3)
    path = hs.report(tree, out=tmp_path / "many.html")
    drawing = json.loads(drawings_of(path))["levels"][0]
    assert len(drawings_of(path)) < budget.MAP_BYTES
    assert max(max(picture["shape"]) for picture in drawing["watersheds"]) <= 3
    page = visit(path)
    assert f"the map holds the {drawing['points']['count']:,} worst" in page.locator("main").inner_text()
    assert "of 100,000 points" in page.locator(".figures").inner_text()
    assert count_pixels(page, WORST) > 0


def test_the_demo_ends_with_a_report(visit, tmp_path):
    hs.demo(tmp_path)
    written = {path.name for path in tmp_path.iterdir()}
    assert written == {"dem.tif", "fine.zarr", "jacksboro.zarr", "rivers.png", "report.html"}
    page = visit(tmp_path / "report.html")
    assert page.locator("[data-store]").all_text_contents() == ["OHU", "EAM"]
    assert min(count_pixels(page, FINE), count_pixels(page, UPSCALED), count_pixels(page, FINE, pane=2)) > 500
