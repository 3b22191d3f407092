"""`python -m pcijax`."""

from pcijax.cli import main

if __name__ == "__main__":
    main(prog_name="pcijax")
