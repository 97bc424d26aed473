"""The conditioned DEM, and its D8 and D-infinity directions.

`derive` leads each pixel out over its lowest pass. Filling raises a pixel to the highest point on that path, and
breaching lowers it to the lowest point upstream.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hydroscale._base.errors import InputError
from hydroscale._base.types import Array
from hydroscale._engine import carrying
from hydroscale._engine.job import Job
from hydroscale._grid.geodesy import LENGTH_PER_M
from hydroscale._grid.padded import rows_of
from hydroscale._grid.windows import Window
from hydroscale._hydrology.conditioning import flats
from hydroscale._hydrology.conditioning.connect import connect_subbasins
from hydroscale._hydrology.conditioning.edits import Edits
from hydroscale._io.codes import decoding_table
from hydroscale._io.rasters.directions import Directions
from hydroscale._io.rasters.options import Reading
from hydroscale._io.rasters.raster import Raster, first_place
from hydroscale._kernels.network import d8
from hydroscale._kernels.terrain.descent import descend
from hydroscale._kernels.terrain.dinfinity import SNAP, aim_along_codes, aim_down_facets
from hydroscale._workflows.floods.hand.plan import HandPlan

NO_ANGLE = -1  # TauDEM's mark for a flat that it could not drain


@dataclass(frozen=True, eq=False)
class SavedDirections(Directions):
    """The plan's directions, in the form that the engine accumulates."""

    plan: HandPlan

    @classmethod
    def of(cls, plan: HandPlan, dem: Raster, given: Directions | None) -> Self:
        """They lie where the DEM does. Messages name the file that they were copied from."""
        name, scheme = (given.raster.name, given.scheme) if given else (dem.name, "esri")
        return cls(replace(dem, name=name), scheme, decoding_table(scheme), Reading(), None, None, {}, plan)

    def read(self, window: Window) -> Array:
        return self.plan.directions.read(window)


def find_directions(job: Job, plan: HandPlan, land: list[int], has_mask: bool) -> None:
    """Condition the DEM and save its D8 directions. On flats they keep to the mask, or else to the buried valleys."""
    tiles = dict.fromkeys(land, ())
    flats.settle(job, plan, flats.FLATS, job.run("descend", flats.descend_tile, plan, tiles))
    connect_subbasins(job, plan, land, Edits())
    condition(job, plan, land, is_given=False)
    if has_mask:
        sent = job.run("descend again", flats.descend_tile, plan.ground, dict.fromkeys(land, (plan.streams,)))
        flats.settle(job, plan.ground, flats.FLATS, sent, "filled flats")
    job.run("choose directions", _choose_tile, plan, dict.fromkeys(land, (has_mask,)))


def copy_directions(task: tuple[HandPlan, Directions], tile: int) -> bool:
    """The DEM decides what is land. Returns whether the tile has a direction there."""
    plan, given = task
    codes, is_sea = given.read(window := plan.tiles.window(tile)), np.isnan(plan.elevation.read(window))
    plan.directions.save(tile, np.where(is_sea, d8.NODATA, np.where(codes == d8.NODATA, d8.MOUTH, codes)))
    return bool((codes[~is_sea] < d8.MOUTH).any())


def condition(job: Job, plan: HandPlan, land: list[int], is_given: bool) -> None:
    job.run("survey heights", _condition_tile, plan, dict.fromkeys(land, (is_given, False)))
    job.run("stitch heights", carrying.stitch, plan, {0: (plan.settings.conditioning, land)})
    job.run("condition", _condition_tile, plan, dict.fromkeys(land, (is_given, True)))


def _condition_tile(plan: HandPlan, tile: int, is_given: bool, is_stitched: bool) -> None:
    codes = plan.padded_directions(tile) if is_given else flats.codes_with(plan, tile, "connected", flats.LAKES)
    work = plan, plan.settings.conditioning, tile, codes, plan.elevation.read(plan.tiles.window(tile).grown(1))
    if is_stitched:
        plan.ground.elevation.save(tile, carrying.finish(*work))
    else:
        carrying.survey(*work)


def _choose_tile(plan: HandPlan, tile: int, has_mask: bool) -> None:
    window = plan.tiles.window(tile)
    if has_mask:
        codes = flats.codes_with(plan.ground, tile, "descent", flats.FLATS)[1:-1, 1:-1]
    else:
        codes = descend(plan.ground.elevation.read(window.grown(1)), rows_of(plan.step_lengths, window))
        np.copyto(codes, flats.codes_with(plan, tile, "connected", flats.LAKES)[1:-1, 1:-1], where=codes == d8.SINK)
    plan.directions.save(tile, codes)


def aim_tile(plan: HandPlan, tile: int, codes: Array, heights: Array, given: Raster | None) -> Array:
    """Save the angles and slopes of a padded tile, and return the angles."""
    window = plan.tiles.window(tile)
    lengths, bearings = rows_of(plan.step_lengths, window) / LENGTH_PER_M, rows_of(plan.bearings, window)
    angles, slopes = aim_along_codes(heights, codes[1:-1, 1:-1].copy(), lengths, bearings)
    if plan.settings.routing == "dinf":
        aim_down_facets(heights, lengths, bearings, angles, slopes)
    if given:
        angles = np.where(np.isnan(slopes), np.float32(np.nan), _read_angles(given, window))
    plan.angles.save(tile, angles)
    plan.slopes.save(tile, slopes)
    return angles


def _read_angles(raster: Raster, window: Window) -> Array:
    angles = raster.read_values(window)
    angles[angles == NO_ANGLE] = np.nan
    if (is_odd := (angles < 0) | (angles > 2 * np.pi + SNAP)).any():
        raise InputError(
            f"{raster.name} has the value {angles[is_odd][0]:g} at {first_place(raster.grid, window, is_odd)}. "
            "Give angles in radians from 0 to 2 pi, anticlockwise from east."
        )
    return angles
