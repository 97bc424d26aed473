"""Dask and S3 as processes of their own, on loopback."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager


def wait_until(is_so, *processes):
    while not is_so():
        assert all(process.poll() is None for process in processes)
        time.sleep(0.01)


@contextmanager
def dask_cluster(folder):
    """The address of a real `dask scheduler`, and its two `dask worker` processes."""
    dask, contact = [sys.executable, "-m", "dask"], folder / "scheduler.json"
    shared = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    shared += ["--scheduler-file", contact]
    processes = [subprocess.Popen([*dask, "scheduler", "--port", "0", *shared])]
    try:
        processes += [subprocess.Popen([*dask, "worker", "--no-nanny", "--nthreads", "1", *shared]) for _ in range(2)]
        wait_until(lambda: contact.exists() and contact.read_text().endswith("}"), *processes)
        yield json.loads(contact.read_text())["address"], processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()
