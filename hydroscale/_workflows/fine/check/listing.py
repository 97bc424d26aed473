"""Faults and changes as tables, from north to south whatever the tiles were."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydroscale._base import Array
from hydroscale._engine.runtime import OUTPUT, Product, Stage, join_records
from hydroscale._grid import TiledGrid
from .records import FAULT, KINDS, in_order

BATCH = 2**18  # records


@dataclass(frozen=True)
class Listing:
    tiled: TiledGrid
    products: Sequence[Product]
    counts: list[int]  # of each kind
    most: int  # of each kind in the head
    file: str | None  # in which to list all
    encoding: Array | None = None  # of the copy, if these are changes

    def batches(self) -> Iterator[Array]:
        tiles, across = self.tiled.tiles, self.tiled.tiles.shape[1]
        for first in range(0, len(tiles), across):
            row, window = range(first, first + across), tiles.window(first)
            counts = {(own, tile): count for own in self.products for tile, count in own.counts(row).items()}
            rows = np.linspace(window.top, window.bottom, -(-sum(counts.values()) // BATCH) + 1).astype(np.int64)
            for span in np.column_stack([rows[:-1], rows[1:]]) * self.tiled.grid.width:
                parts = (own.view(tile) for own, tile in counts)
                yield in_order(
                    join_records((own[slice(*own["place"].searchsorted(span))].copy() for own in parts), FAULT)
                )

    def frame(self, records: Array) -> pd.DataFrame:
        grid = self.tiled.grid
        rows, columns = np.divmod(records["place"], grid.width)
        last = {"pixels": records["pixels"]} if self.encoding is None else {"new_value": self.encoding[records["new"]]}
        position = {"row": rows, "column": columns, "x": grid.x(columns), "y": grid.y(rows)}
        return pd.DataFrame({"fault": np.array(KINDS)[records["kind"]], **position, "value": records["value"], **last})


def listing_stages(name: str, products: Sequence[Product]) -> tuple[Stage[Listing, None], Stage[Listing, pd.DataFrame]]:
    """Declare the stage that writes all records of some products, and the one that gives their head."""
    return (
        Stage(f"write {name}", _write_all, reads=products, writes=[OUTPUT], on_client=True),
        Stage(f"list {name}", _head, reads=products, on_client=True),
    )


def _write_all(listing: Listing) -> None:
    if listing.file:
        with OUTPUT.drafting() as folder, (folder / listing.file).open("wb") as file:
            listing.frame(np.empty(0, FAULT)).to_csv(file, index=False, lineterminator="\n")
            for records in listing.batches():
                listing.frame(records).to_csv(
                    file, header=False, index=False, float_format="%.11g", lineterminator="\n"
                )


def _head(listing: Listing) -> pd.DataFrame:
    """List the first of each kind. The attribute `counts` tells how many there are in all."""
    wanted, parts = np.minimum(listing.counts, listing.most), []
    for records in listing.batches():
        for kind in range(len(KINDS)):
            parts.append(records[records["kind"] == kind][: wanted[kind]].copy())
            wanted[kind] -= parts[-1].size
        if not wanted.any():
            break
    frame = listing.frame(in_order(join_records(parts, FAULT)))
    frame.attrs["counts"] = dict(zip(KINDS, listing.counts, strict=True))
    return frame
