"""The fine rivers and the relief under the levels, from the tiles that scoring has left."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hydroscale._base import Array
from hydroscale._engine.runtime import PIXEL, Product, Run, Step, stage
from hydroscale._grid import AREA_PER_KM2, Axes, Grid, Window
from hydroscale._hydrology.exit_graph import TiledLevels
from hydroscale._hydrology.network import CODES, TILE_CODES, TILE_FLOW, accumulate_tile, load_tile
from hydroscale._kernels.network import d8
from . import legends, rivers
from .levels import CLOSE_UP
from .overviews import SQUARE, Overview
from .packing import Packed, size_of
from .sheets import Sheet, frame_of

SHARES = {"rivers": 0.6, "closeRivers": 0.1}  # of the allowance. The relief gets the rest
WIDEST_MARGIN = 128  # pixels of a close-up, so that those of coarse levels leave room for the others
GRADES, RELIEF = Product("grades", np.uint8, by="tile", size=PIXEL), Product("relief", SQUARE, by="tile")
LINKS = [rivers.LINKS[name] for name in SHARES]


@dataclass(frozen=True)
class FineRiverMap:
    levels: TiledLevels
    close_ups: list[Window]
    allowance: int

    @property
    def relief(self) -> Overview:
        return Overview.of(RELIEF, self.levels.grid.shape, is_pooled=False)

    def is_close(self, tile: int) -> Array:
        return rivers.within_any(self.levels.tiles.window(tile), self.close_ups, self.levels.grid.period)

    def choose_lowest(self, name: str) -> tuple[int, int]:
        """Choose the least grade of river that fits the allowance. Also gives the number of all pixels."""
        tallies = (tile[name] for tile in grade_rivers.results().values())
        return rivers.choose_lowest(tallies, int(self.allowance * SHARES[name]))


def map_fine_rivers(run: Run, levels: TiledLevels, sheets: list[Sheet], allowance: int) -> tuple[Packed, list[str]]:
    """Make the drawing and its notes, for all the sheets that lie over these rivers."""
    close_ups = [_around(basin["at"], sheet.grid.axes, levels.grid) for sheet in sheets for basin in sheet.places]
    run.execute(MAPPING_FINE_RIVERS, fine := FineRiverMap(levels, close_ups, allowance))
    drawing = pack_fine_rivers.result()
    notes = rivers.thinning_note(drawing["rivers"], fine.choose_lowest("rivers")[1], "fine pixels")
    if not notes:
        del drawing["closeRivers"]
    return drawing, notes


def _around(point: dict[str, float], level: Axes, grid: Grid) -> Window:
    (row,), (column,) = grid.pixels_holding(np.array([point["x"]]), np.array([point["y"]]))
    margin = min(round((CLOSE_UP + 0.5) * level.steps[1] / grid.y_step), WIDEST_MARGIN)
    return Window(int(row), int(row) + 1, int(column), int(column) + 1).grown(margin)


@stage(tasks=CODES.keys, reads=TILE_FLOW, writes=[GRADES, RELIEF], time=60 * PIXEL)
def grade_rivers(fine: FineRiverMap, tile: int) -> dict[str, Any]:
    window, accumulated = fine.levels.tiles.window(tile), accumulate_tile(fine.levels, tile)
    is_land = accumulated.codes[1:-1, 1:-1] < d8.NODATA
    grades = rivers.grades_of(np.where(is_land, accumulated.totals[0][1:-1, 1:-1], 0) / AREA_PER_KM2)
    GRADES.write(tile, grades)
    if elevation := fine.levels.elevation:
        fine.relief.write(tile, window, np.where(is_land, elevation.read_values(window), np.nan))
    return {"rivers": rivers.tally(grades), "closeRivers": rivers.tally(grades[fine.is_close(tile)])}


@stage(
    tasks=lambda fine: dict.fromkeys(CODES.keys(), ([fine.choose_lowest(name)[0] for name in SHARES],)),
    reads=[GRADES, *TILE_CODES],
    writes=LINKS,
    time=8 * PIXEL,
)
def collect_fine_rivers(fine: FineRiverMap, tile: int, lowest: list[int]) -> None:
    window, grades, codes = fine.levels.tiles.window(tile), GRADES.read(tile), load_tile(fine.levels, tile).codes
    for links, least, is_within in zip(LINKS, lowest, (np.ones(window.shape, bool), fine.is_close(tile)), strict=True):
        links.write(tile, rivers.links_of_codes(window, (grades >= least) & is_within, grades, codes[1:-1, 1:-1]))


@stage(reads=[*LINKS, RELIEF])
def pack_fine_rivers(fine: FineRiverMap) -> Packed:
    drawing = frame_of(Axes.of_grid(fine.levels.grid), [], fine.allowance)
    for name, share in SHARES.items():
        drawing[name] = rivers.pack_rivers(rivers.LINKS[name].read_all(), int(fine.allowance * share))
    if fine.levels.elevation:
        drawing["relief"] = fine.relief.pack(legends.shades, fine.allowance - size_of(drawing))
    return drawing


MAPPING_FINE_RIVERS: list[Step[FineRiverMap]] = [grade_rivers, collect_fine_rivers, pack_fine_rivers]
