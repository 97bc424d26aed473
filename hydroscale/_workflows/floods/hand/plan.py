"""What every task of `hand` knows."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hydroscale._base.types import Array
from hydroscale._engine.maps import ScratchMap
from hydroscale._grid.geodesy import step_bearings
from hydroscale._hydrology.conditioning.plan import Plan
from hydroscale._kernels.network import d8
from hydroscale._workflows.floods.hand.request import Settings


@dataclass(frozen=True, kw_only=True)
class HandPlan(Plan):
    settings: Settings

    @cached_property
    def bearings(self) -> Array:
        return step_bearings(self.step_lengths)

    @cached_property
    def ground(self) -> Plan:
        """Its `elevation` is the DEM once it is filled or breached."""
        return replace(self, scratch=self.scratch.within("ground"))

    @property
    def directions(self) -> ScratchMap:
        return self.map("directions", self.tiles, np.uint8(d8.NODATA))

    @property
    def angles(self) -> ScratchMap:
        return self.map("angles", self.tiles, np.float32(np.nan))

    @property
    def slopes(self) -> ScratchMap:
        return self.map("slopes", self.tiles, np.float32(np.nan))

    @property
    def streams(self) -> ScratchMap:
        return self.map("streams", self.tiles, np.uint8(0))

    @property
    def bases(self) -> ScratchMap:
        """The height of the streams that each pixel drains to."""
        return self.map("bases", self.tiles, np.float32(np.nan))

    @property
    def drained(self) -> ScratchMap:
        """The first reach on each pixel's D8 path."""
        return self.map("drained", self.tiles, np.int32(0))

    @property
    def polygons(self) -> ScratchMap:
        """The label of the catchment polygon that holds each pixel."""
        return self.map("polygons", self.blocks, np.int32(0))

    def padded_directions(self, tile: int) -> Array:
        return np.pad(self.directions.read(self.tiles.window(tile)), 1, constant_values=d8.OUTSIDE)
