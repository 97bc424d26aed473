"""From sums over wet pixels to channel geometry and discharge (equations 4 to 11)."""

from collections.abc import Mapping

import numpy as np

from hydroscale._base import Array
from hydroscale._grid import AREA_PER_M2
from hydroscale._kernels.hydraulics.inundation import BED, CELLS, CHANNEL, FRICTION, FRICTION_SCALE, SURFACE, VOLUME


def section_of(surface: Array, bed: Array, volume: Array, length: Array) -> dict[str, Array]:
    """Find the mean cross-section of a reach."""
    return {
        "top_width": surface / length,
        "wetted_perimeter": bed / length,
        "wet_area": volume / length,
        "hydraulic_radius": _ratio(volume, bed),
    }


def manning_discharge(section: Mapping[str, Array], slope: Array, manning: Array) -> Array:
    return _ratio(section["wet_area"] * np.cbrt(section["hydraulic_radius"]) ** 2 * np.sqrt(slope), manning)


def make_curves(sums: Array, stages: Array, reaches: Mapping[str, Array]) -> dict[str, Array]:
    """Turn the sums of `sum_wet_pixels` into quantities, with a row for each reach and a column for each stage."""
    own = {name: values[:, None] for name, values in reaches.items()}
    zones = [_wet_part(sums[:, :, zone], stages) for zone in range(sums.shape[2])]
    flows, frictions = [], []
    for zone, (_, surface, bed, volume, friction) in enumerate(zones):
        given = own["manning" if zone == CHANNEL else "floodplain_manning"]
        # Horton's composite: the bed's parts add up in friction.
        manning = np.where(np.isnan(given), np.cbrt(_ratio(friction, bed)) ** 2, given) * own.get("factor", 1)
        flows.append(manning_discharge(section_of(surface, bed, volume, own["length"]), own["slope"], manning))
        frictions.append((manning, bed))
    cells, surface, bed, volume, _ = (sum(parts[1:], parts[0]) for parts in zip(*zones, strict=True))
    manning, flow = frictions[CHANNEL][0], sum(flows[1:], flows[0])
    if len(zones) > 1:
        manning = np.cbrt(_ratio(np.sum([part * np.sqrt(part) * area for part, area in frictions], 0), bed)) ** 2
    discharge = np.maximum.accumulate(flow, axis=1)
    curves = {"cells": cells, "surface_area": surface, "bed_area": bed, "volume": volume}
    curves |= section_of(surface, bed, volume, own["length"])
    curves |= {
        "discharge": discharge + own.get("discharge_shift", 0),
        "corrected": discharge > flow,
        "manning": manning,
    }
    return curves | ({"depth": stages + own["depth_shift"]} if "depth_shift" in own else {})


def _wet_part(sums: Array, stages: Array) -> tuple[Array, ...]:
    """Give the cells, surface, bed, volume and friction of all that is wet at each stage."""
    cells, surface, bed, friction = (np.cumsum(sums[..., kind], axis=1) for kind in (CELLS, SURFACE, BED, FRICTION))
    gains = sums[..., VOLUME].astype(float)
    gains[:, 1:] += surface[:, :-1] * np.diff(stages)
    volume = np.cumsum(gains, axis=1)
    return (
        cells,
        surface / AREA_PER_M2,
        bed / AREA_PER_M2,
        volume / AREA_PER_M2,
        friction / AREA_PER_M2 / FRICTION_SCALE,
    )


def _ratio(above: Array, below: Array) -> Array:
    return np.divide(above, below, out=np.zeros(np.broadcast_shapes(above.shape, below.shape)), where=below > 0)
