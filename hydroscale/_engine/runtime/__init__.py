"""Run declared stages on Dask.

A workflow declares `products` and `stages`, and `runs` them. Tasks exchange products through `storage`, and write to
the `outputs`. All else here follows from those declarations: resuming, deleting scratch, `costs` and `progress`.
"""

from hydroscale._engine.runtime.clusters import (
    CAPACITY,
    LOOPBACK,
    PROCESS_BYTES,
    Capacity,
    check_options,
    connect,
    find_capacity,
    parse_memory,
)
from hydroscale._engine.runtime.costs import START_SECONDS, Cost, Workflow
from hydroscale._engine.runtime.destinations import Destination, Files, Folder, Store
from hydroscale._engine.runtime.domains import Domain
from hydroscale._engine.runtime.identity import digest, files_among, identify
from hydroscale._engine.runtime.products import OUTPUT, Map, Product, Shuffle
from hydroscale._engine.runtime.progress import say
from hydroscale._engine.runtime.rates import CELL, LITTLE, PIXEL, RIM
from hydroscale._engine.runtime.records import best_of_each, join_records, make_records
from hydroscale._engine.runtime.results import builds_store, output_or_spare
from hydroscale._engine.runtime.runs import Job, Run, start_run
from hydroscale._engine.runtime.stages import Chunks, ClientOnly, Loop, Stage, Step, only_if, stage
from hydroscale._engine.runtime.staging import WORK, locked, partial_folders, spare_folder
from hydroscale._engine.runtime.tiling import CHUNK, USUAL_EDGE, batches_of, parse_tile, tiles_with_data
