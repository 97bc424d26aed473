"""What the engine derives from declarations, on a workflow that only adds numbers."""

from dataclasses import replace

import numpy as np
import pytest
from pyproj import CRS

from hydroscale._base.errors import DryRun
from hydroscale._base.options import RunOptions
from hydroscale._engine.runtime.costs import Workflow
from hydroscale._engine.runtime.destinations import Files
from hydroscale._engine.runtime.domains import Domain
from hydroscale._engine.runtime.products import OUTPUT, Product, Shuffle
from hydroscale._engine.runtime.rates import PIXEL
from hydroscale._engine.runtime.runs import Job, start_run
from hydroscale._engine.runtime.stages import Loop, find_lifetimes, stage
from hydroscale._grid.grid import Grid
from tests.interruptions import DAMAGES, END, alter, interrupt, unfinished_files, watching_stages

pytestmark = pytest.mark.usefixtures("client")
GRID = Grid.snapped((0, 0), (1, 1), (1000, 1000), CRS.from_epsg(32632))
DOMAIN = Domain(GRID, [GRID.whole])
NUMBERS = Product("numbers", np.int64, by="tile", size=PIXEL)
DEALT, SUMS = Shuffle("dealt", np.int64, by="batch", size=2 * PIXEL), Product("sums", np.int64, by="batch")


@stage(tasks=lambda _: range(4), writes=[NUMBERS], time=1000 * PIXEL)
def count(_, tile):
    NUMBERS.write(tile, np.arange(10 * tile, 10 * tile + 10))


@stage(tasks=NUMBERS.keys, reads=[NUMBERS], writes=[DEALT], memory=300 * PIXEL)
def deal(_, tile):
    DEALT.send(NUMBERS.read(tile) % 3 * 10**7, NUMBERS.read(tile))


@stage(tasks=DEALT.keys, reads=[DEALT], writes=[SUMS])
def add(_, batch):
    SUMS.write(batch, DEALT.receive(batch).sum(keepdims=True))


def _too_large(_):
    return [batch for batch, total in halve.results().items() if total > 63] if halve.rounds() else SUMS.keys()


@stage(tasks=_too_large, updates=[SUMS])
def halve(_, batch):
    SUMS.write(batch, halved := SUMS.read(batch) // 2)
    return int(halved[0])


@stage(reads=[SUMS], writes=[OUTPUT], output=3 * PIXEL)
def report(_):
    OUTPUT.write([("sums", str(SUMS.read_all().tolist()).encode())])


STEPS, EXPECTED = [count, deal, add, Loop([halve]), report], "[34, 61, 32]"  # of 273, 247 and 260


@pytest.fixture
def compute(tmp_path):
    def run(steps=STEPS, **options):
        job = Job("sum", Files({"sums": tmp_path / "sums.txt"}, True), [Workflow(steps, DOMAIN)])
        with start_run(job, RunOptions(**options)) as running:
            running.execute(steps, None)
        return (tmp_path / "sums.txt").read_text()

    return run


def products_on_disk(folder):
    return {path.name.split()[1] for path in unfinished_files(folder, "scratch") if " " in path.name}


def test_a_product_is_deleted_once_no_later_stage_reads_it(compute, tmp_path):
    found = []
    with watching_stages(lambda name: found.append((name, products_on_disk(tmp_path)))):
        assert compute() == EXPECTED
    assert found[:4] == [("count", set()), ("deal", {"numbers"}), ("add", {"dealt"}), ("halve", {"sums"})]
    assert [name for name, _ in found[4:]] == ["halve", "halve", "report", END]
    assert [path.name for path in tmp_path.iterdir()] == ["sums.txt"]


def test_a_loop_keeps_what_its_next_round_reads():
    assert find_lifetimes([count, Loop([deal, add]), report]) == [
        [{NUMBERS, SUMS}],
        [{NUMBERS, DEALT}, {NUMBERS, SUMS}],
        [set()],
    ]


def test_a_resumed_run_repeats_nothing(compute):
    interrupt(compute, at="report")
    with watching_stages() as ran:
        assert compute() == EXPECTED
    assert ran == ["report"]


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_product_is_computed_again_with_only_what_it_needs(compute, tmp_path, damage, capsys):
    interrupt(compute, at="add")
    damage(next(path for path in unfinished_files(tmp_path) if path.name.startswith("2 dealt")))
    assert compute(progress=True) == EXPECTED
    printed = capsys.readouterr().err
    assert [f"Repeating 1 of the tasks of '{name}'" in printed for name in ("deal", "count")] == [True, True]


@pytest.mark.parametrize("at", ["deal", "add", "halve", "report", END])
def test_damage_during_a_run_is_mended_too(compute, tmp_path, at):
    def spoil(name):
        if name == at and not spoiled:
            spoiled.extend(map(alter, unfinished_files(tmp_path)))

    spoiled = []
    with watching_stages(spoil):
        assert compute() == EXPECTED
    assert len(spoiled) > 4


def test_a_disk_that_spoils_everything_ends_the_run(compute, monkeypatch):
    monkeypatch.setattr("hydroscale._engine.runtime.storage.write_whole", lambda path, data: path.write_bytes(b"?"))
    with pytest.raises(OSError, match="'deal' reads is damaged again and again"):
        compute()


@pytest.mark.parametrize(("change", "words"), [({"reads": []}, "'numbers' without"), ({"writes": []}, "'dealt' with")])
def test_a_stage_can_use_only_what_it_declares(compute, change, words):
    with pytest.raises(RuntimeError, match=words):
        compute([count, replace(deal, **change)])


def test_a_dry_run_adds_up_the_declarations(compute, tmp_path):
    with pytest.raises(DryRun) as stop:
        compute(dry_run=True, tile=1000)
    table = stop.value.table
    assert table.index.tolist() == ["start", "count", "deal", "add", "halve", "report"]
    assert table.scratch.tolist() == [0, 8e6, 24e6, 16e6, 0, 0]
    assert (table.output.sum(), table.memory.idxmax(), table.seconds["count"]) == (3e6, "deal", pytest.approx(1.02))
    assert not any(tmp_path.iterdir())
