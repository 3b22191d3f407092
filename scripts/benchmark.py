"""The one way to measure pcijax. docs/benchmarks.md explains each subcommand."""

from bootstrap import ensure_packages

if __name__ == "__main__":
    ensure_packages("bench")

    from benchmarks.cli import main

    main()
