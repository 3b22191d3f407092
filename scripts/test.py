"""Run the tests, installing their packages into `.venv` if they are missing.

Arguments go to pytest.
"""

import subprocess
import sys

from bootstrap import ROOT, ensure_packages

if __name__ == "__main__":
    ensure_packages("test")
    pytest = [sys.executable, "-m", "pytest", "-n", "2", "--dist", "worksteal"]
    sys.exit(subprocess.call([*pytest, *sys.argv[1:]], cwd=ROOT))
