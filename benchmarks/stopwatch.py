"""Run a command, with its output on standard error, and print its seconds, peak GB and processor seconds.

Linux starts a child's peak at that of its parent, so the parent must be a process as small as this one.
"""

import resource
import subprocess
import sys
import time

RSS_PER_GB = 1e9 if sys.platform == "darwin" else 1e9 / 1024

start = time.perf_counter()
status = subprocess.call(sys.argv[1:], stdout=sys.stderr)
seconds, used = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
print(seconds, used.ru_maxrss / RSS_PER_GB, used.ru_utime + used.ru_stime)
sys.exit(bool(status))
