"""`python stopwatch.py FILE COMMAND...` writes the command's seconds and peak bytes to FILE.

A child's peak memory starts at its parent's, so the parent has to be a process as small as this.
"""

import resource
import subprocess
import sys
import time

if __name__ == "__main__":
    began = time.perf_counter()
    status = subprocess.call(sys.argv[2:])
    seconds = time.perf_counter() - began
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    with open(sys.argv[1], "w") as file:
        print(seconds, peak * (1 if sys.platform == "darwin" else 1024), file=file)
    sys.exit(status if status >= 0 else 128 - status)
