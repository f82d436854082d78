"""All the benchmarks: python run.py bench"""

import os
import subprocess
import sys

if __name__ == "__main__":
    one_thread = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    for name in ("solver_speed", "course_speed", "parallel_speed", "window_speed"):
        subprocess.run([sys.executable, "-m", f"tests.benchmarks.{name}"], env=one_thread, check=True)
