"""Clusters, progress, memory and resuming. No client is current here, so each run starts or joins its own."""

import json
import re
import subprocess
import sys
import time
from urllib.request import ProxyHandler, build_opener

import psutil
import pytest
import xarray as xr
from filelock import FileLock
from shapely import LineString

import hydroscale as hs
from hydroscale._engine.resources import Resources, connect
from hydroscale._upscale import basins, preparation
from tests.inputs import features, network, saved, terrain
from tests.laws import assert_same_bytes


@pytest.fixture
def job(tmp_path):
    """The arguments of a run."""
    return {
        "flwdir": saved(tmp_path / "dir.tif", network((90, 120)), west=-0.05, north=0.04),
        "elevtn": saved(tmp_path / "elv.tif", terrain((90, 120), 0), west=-0.05, north=0.04),
        "factor": [3, 10],
    }


def files(store):
    return {path.relative_to(store): path.read_bytes() for path in store.rglob("*") if path.is_file()}


def test_threads_and_a_cluster_of_processes_write_the_same_files(job, tmp_path):
    lines = features(LineString([(-0.04, 0.03), (0, 0), (0.04, -0.03)]), id=[1]).set_crs(4326, allow_override=True)

    def run_all(folder, **how):
        hs.upscale(**job, out=folder / "levels.zarr", **how)
        hs.derive(job["elevtn"], folder / "fine.zarr", inland_volume=1e5, **how)
        hs.hand(job["elevtn"], folder / "hand.zarr", heads=lines, **how)
        hs.rating(folder / "hand.zarr", folder / "rating.csv", **how)
        hs.flood(folder / "hand.zarr", folder / "flood.tif", stage=5, **how)

    run_all(tmp_path / "one", workers=1)
    run_all(tmp_path / "five", workers=5, tile=31)
    dask, contact = [sys.executable, "-m", "dask"], tmp_path / "scheduler.json"
    shared = [
        "--host",
        "127.0.0.1",
        "--dashboard-address",
        "127.0.0.1:0",
        "--no-dashboard",
        "--scheduler-file",
        contact,
    ]
    processes = [subprocess.Popen([*dask, "scheduler", "--port", "0", *shared])]
    try:
        processes += [subprocess.Popen([*dask, "worker", "--no-nanny", "--nthreads", "1", *shared]) for _ in range(2)]
        while not (contact.exists() and contact.read_text().endswith("}")):
            assert processes[0].poll() is None
            time.sleep(0.1)
        run_all(tmp_path / "far", scheduler=json.loads(contact.read_text())["address"], tile=50)
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert files(tmp_path / "one") == files(tmp_path / "five") == files(tmp_path / "far")


def test_the_local_cluster_listens_on_loopback_and_serves_its_dashboard():
    with connect(Resources()) as cluster:
        listening = [link.laddr.ip for link in psutil.Process().net_connections() if link.status == "LISTEN"]
        assert set(listening) == {"127.0.0.1"}
        for _ in range(2):
            assert b"Bokeh" in build_opener(ProxyHandler({})).open(cluster.dashboard).read()


def test_the_command_shows_the_dashboard_and_its_stages(command, job, tmp_path):
    status, printed = command("upscale", job["flwdir"], tmp_path / "out.zarr", "--res", "30s", "--tile", "0.05deg")
    assert status == 0
    assert re.search(r"Dashboard: http://127\.0\.0\.1:\d+/status", printed)
    assert re.search(r"tiles of 60 x 60.*survey tiles +4 tasks.*solve groups.*Wrote", printed, re.DOTALL)
    assert command("upscale", job["flwdir"], tmp_path / "quiet.zarr", "--factor", 9, "--no-progress") == (0, "")


def test_tiles_shrink_for_memory_and_idle_workers_and_never_pass_ten_degrees(job, tmp_path, capsys):
    def pixels(flwdir=job["flwdir"], bbox=(-2, -2, 2, 2), **options):
        hs.upscale(flwdir, factor=10, bbox=bbox, progress=True, **{"workers": 1, **options})
        rows, columns = re.search(r"tiles of (\d+) x (\d+)", capsys.readouterr().err).groups()
        return int(rows) * int(columns)

    assert max(pixels(workers=8), pixels(memory="500MiB")) < pixels()
    assert pixels(saved(tmp_path / "coarse.tif", network((30, 30)), step=0.5), None, tile=1000) == 20 * 20


def test_an_interrupted_run_resumes_and_the_old_store_lasts_until_then(job, tmp_path, monkeypatch):
    def fail(*_):
        raise OSError("No space left on device")

    out = tmp_path / "out.zarr"
    hs.upscale(job["flwdir"], out, factor=7)
    old = files(out)
    with monkeypatch.context() as patch:
        patch.setattr(basins, "adjust_elevation", fail)
        with pytest.raises(OSError, match="No space"):
            hs.upscale(**job, out=out, overwrite=True)
    assert files(out) == old
    unfinished = next(tmp_path.glob("out.zarr.partial/*/store"))
    assert xr.open_datatree(unfinished, engine="zarr", consolidated=False).attrs["complete"] == 0
    with pytest.raises(hs.InputError, match="unfinished"):
        hs.open_flwdir(unfinished / "x3")
    with monkeypatch.context() as patch:
        patch.setattr(preparation, "reduce_tile", fail)
        resumed = hs.upscale(**job, out=out, overwrite=True, workers=1)
    assert_same_bytes(resumed, hs.upscale(**job))
    assert not (tmp_path / "out.zarr.partial").exists()


def test_work_on_an_input_that_has_changed_is_not_resumed(job, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(basins, "adjust_elevation", None)
        with pytest.raises(TypeError):
            hs.upscale(**job, out=tmp_path / "out.zarr")
    saved(job["flwdir"], network((90, 120), seed=1), west=-0.05, north=0.04)
    assert_same_bytes(hs.upscale(**job, out=tmp_path / "out.zarr"), hs.upscale(**job))


def test_two_runs_cannot_write_one_store(job, tmp_path):
    (tmp_path / "out.zarr.partial").mkdir()
    (tmp_path / "out.zarr.partial" / "hydroscale.txt").touch()
    with FileLock(tmp_path / "out.zarr.partial" / "lock"), pytest.raises(hs.InputError, match="Another run"):
        hs.upscale(**job, out=tmp_path / "out.zarr")


def test_a_scheduler_address_that_makes_no_sense(job):
    with pytest.raises(hs.InputError, match="No Dask scheduler answers at nonsense://"):
        hs.upscale(**job, scheduler="nonsense://")
