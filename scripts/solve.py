"""`pcijax solve` from a checkout. It installs its packages into `.venv` if they are missing."""

import sys

from bootstrap import ensure_packages

if __name__ == "__main__":
    ensure_packages()

    from pcijax.cli import main

    main(["solve", *sys.argv[1:]], prog_name="pcijax")
