"""Run the tests, installing their packages into `.venv` if they are missing.

Arguments go to pytest.
"""

import subprocess
import sys

from bootstrap import ROOT, ensure_packages

if __name__ == "__main__":
    ensure_packages("test")
    sys.exit(subprocess.call([sys.executable, "-m", "pytest", "-n", "2", *sys.argv[1:]], cwd=ROOT))
