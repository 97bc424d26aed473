"""Open the fine inputs again from which a store was made."""

import json
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from hydroscale._base import InputError, Reading, Source
from hydroscale._io.rasters import Directions, Raster, is_present, open_directions

ARRAYS = "hydroscale_arrays"  # in the encoding of what `upscale` returns: those of its inputs that were no files


def reopen(
    attributes: Mapping[str, Any], name: str, given: "Mapping[str, Source | None]"
) -> tuple[Directions, dict[str, Raster]]:
    """Open the directions, and those of the layers in `given` that there are. A source given replaces the store's."""
    sources = json.loads(attributes.get("sources", "{}"))
    found = {layer: _find(layer, sources, name) if source is None else source for layer, source in given.items()}
    flwdir = found.pop("flwdir")
    if flwdir is None:
        raise InputError(f"{name} does not say where its fine directions are. Give them with --flwdir.")
    reading = Reading()
    # Those options described a file if there was one.
    if sources and (not sources["flwdir"] or isinstance(flwdir, str | os.PathLike)):
        nodata = sources["reading"]["nodata"]
        reading = Reading(**{**sources["reading"], "nodata": None if nodata is None else float(nodata)})
    directions = open_directions(flwdir, replace(reading, bbox=tuple(sources["bounds"]) if sources else None))
    companions = sources.get("companions", False)
    opened = {layer: directions.open_layer(source, layer, companions) for layer, source in found.items()}
    return directions, {layer: raster for layer, raster in opened.items() if raster}


def mismatch(directions: Directions, evidence: str) -> InputError:
    return InputError(f"{directions.raster.name} is not what was upscaled: {evidence}. Give that map with --flwdir.")


def _find(layer: str, sources: dict[str, Any], name: str) -> str | None:
    if layer not in sources:
        return None
    if sources[layer] is None:
        raise InputError(f"The {layer} of {name} was an array in memory. Give it again with --{layer}.")
    if not is_present(sources[layer]):
        raise InputError(f"{name} was made from {sources[layer]}, which is gone. Give its place with --{layer}.")
    return sources[layer]
