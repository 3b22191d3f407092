"""Gives a script of this checkout the packages that it needs, with nothing but Python 3.11+.

It installs the versions of constraints.txt, which are known to work together.
"""

import hashlib
import os
import subprocess
import sys
import venv
from importlib import metadata
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CONSTRAINTS = "constraints.txt"
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def ensure_packages(extra: str = "") -> None:
    """Return if this Python has the project's packages; else run the script again in `.venv`."""
    if sys.version_info < (3, 11):  # noqa: UP036
        print("Error: pcijax needs Python 3.11 or later", file=sys.stderr)
        sys.exit(2)
    sys.path.insert(0, str(ROOT))
    if _has_packages(extra):
        return
    prepare(extra)
    if Path(sys.prefix).resolve() == ENVIRONMENT.resolve():
        return
    command = [str(PYTHON), *sys.argv]
    if os.name == "nt":  # where exec would hand the prompt back at once
        sys.exit(subprocess.call(command))
    os.execv(PYTHON, command)


def prepare(extra: str = "") -> None:
    """Create or update `.venv`, unless it is up to date with the declared packages."""
    stamp = ENVIRONMENT / f"pcijax-{extra or 'base'}.stamp"
    declared = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", CONSTRAINTS))
    digest = hashlib.sha256(declared).hexdigest()
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == digest:
        return
    print(f"Installing pcijax and its packages into {ENVIRONMENT} (once)", file=sys.stderr)
    target = f".[{extra}]" if extra else "."
    try:
        if not (PYTHON.exists() and any(PYTHON.parent.glob("pip*"))):
            venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
        # Standard output is kept for the script's own results.
        install = [str(PYTHON), "-m", "pip", "install", "-q", "--disable-pip-version-check"]
        install += ["-c", CONSTRAINTS, "-e", target]
        subprocess.run(install, cwd=ROOT, stdout=sys.stderr, check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        print(
            f"Error: cannot set up {ENVIRONMENT} ({error}): "
            f"run `pip install -c {CONSTRAINTS} -e '{target}'` in an environment of your own",
            file=sys.stderr,
        )
        sys.exit(2)
    stamp.write_text(digest)


def _has_packages(extra: str) -> bool:
    import re
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]

    def installed(requirement: str) -> bool:
        if extra := re.fullmatch(r"pcijax\[(\w+)\]", requirement):
            return all(map(installed, project["optional-dependencies"][extra[1]]))
        name, *bounds = re.split(r"(>=|==|<)", requirement)
        try:
            version = _release(metadata.version(name))
        except metadata.PackageNotFoundError:
            return False
        return all(
            (version < _release(bound)) == (relation == "<")
            for relation, bound in zip(bounds[::2], bounds[1::2], strict=True)
        )

    return all(map(installed, [*project["dependencies"], *([f"pcijax[{extra}]"] if extra else [])]))


def _release(version: str) -> list[int]:
    return [int(part) for part in version.rstrip(",").split(".") if part.isdecimal()]


if __name__ == "__main__":
    prepare(*sys.argv[1:])
