"""The `kinescore` command."""

import os

# Our matrices are small, and each process has a core of its own. OpenBLAS reads this as NumPy
# loads, and would otherwise keep a spinning thread on every core for every process.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
