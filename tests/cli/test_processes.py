"""`pcijax solve` as real processes: signals, caches, devices, and a cluster on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
ANNEAL = ["--graph", "rgg", "--N", "30", "--r", "0.3", "--method", "anneal", "--json"]
ENDLESS = [*ANNEAL, "--time-limit", "600", "--checkpoint", "run.ckpt", "--out", "plan.csv"]
PATIENCE = 120  # seconds, after which a test fails instead of hanging


@pytest.fixture
def start(tmp_path):
    """Start the command in an empty folder. A variable given as None is unset."""
    started = []

    def start(*arguments, **variables):
        process = subprocess.Popen(
            [sys.executable, ROOT / "scripts/solve.py", *map(str, arguments)],
            cwd=tmp_path,
            env={k: str(v) for k, v in {**os.environ, **variables}.items() if v is not None},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        started.append(process)
        return process

    yield start
    for process in started:
        process.kill()
        process.communicate()


def finish(process):
    stdout, stderr = process.communicate(timeout=PATIENCE)
    return process.returncode, stdout, stderr


def wait_for(path, process):
    deadline = time.monotonic() + PATIENCE
    while not path.exists():
        assert process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.05)


def cluster(start, *arguments):
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    joining = ("--coordinator", address, "--processes", 2, "--process-id")
    return [start(*arguments, *joining, process) for process in (0, 1)]


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        (
            "from pcijax.cli import main\n"
            "for name in ['', *main.list_commands(None)]:\n"
            "    main([*name.split(), '--help'], standalone_mode=False)",
            {"jax"},
        ),
        (
            "import pcijax; pcijax.solve, pcijax.read_instance, pcijax.AnnealConfig",
            {"click", "tqdm", "pandas", "openpyxl", "matplotlib", "jinja2", "flax"},
        ),
    ],
    ids=["help", "library"],
)
def test_imports_stay_light(code, unwanted):
    command = [sys.executable, "-c", f"{code}\nimport sys; print(*sys.modules)"]
    loaded = subprocess.check_output(command, cwd=ROOT, text=True).splitlines()[-1].split()
    assert "pcijax" in loaded and not unwanted & set(loaded)


def test_a_killed_run_resumes_and_ctrl_c_writes_the_plan(start, tmp_path):
    checkpoint = tmp_path / "run.ckpt"
    killed = start(*ENDLESS)
    wait_for(checkpoint, killed)
    killed.kill()
    killed.wait()
    assert not (tmp_path / "plan.csv").exists()

    resumed = start(*ENDLESS)
    assert "Resuming" in resumed.stderr.readline()
    resumed.send_signal(signal.SIGINT)
    status, stdout, _ = finish(resumed)
    record = json.loads(stdout)
    assert (status, record["interrupted"], record["stages"][0]["name"]) == (0, True, "start")
    assert len((tmp_path / "plan.csv").read_text().splitlines()) == 31


def test_compiled_code_is_cached_where_possible_and_truncated_entries_heal(start, tmp_path):
    (tmp_path / "blocked").touch()  # no folder can be made under a file, even by root
    unset = {"JAX_COMPILATION_CACHE_DIR": None, "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": None}
    for folder in ("cache", "blocked"):
        process = start(*ANNEAL, "--method", "ggc", XDG_CACHE_HOME=tmp_path / folder, **unset)
        assert finish(process)[::2] == (0, "")
    entries = list((tmp_path / "cache/pcijax/jax").iterdir())
    assert len(entries) > 1

    cut = {
        entry: index * entry.stat().st_size // len(entries) for index, entry in enumerate(entries)
    }
    for entry, size in cut.items():
        os.truncate(entry, size)
    process = start(*ANNEAL, "--method", "ggc", XDG_CACHE_HOME=tmp_path / "cache", **unset)
    assert finish(process)[::2] == (0, "")
    assert all(entry.stat().st_size > size for entry, size in cut.items())


def test_plans_do_not_depend_on_the_devices_or_the_processes(start, cli, tmp_path):
    batch = (*ANNEAL, "--instances", 3, "--out")
    one_device = finish(start(*batch, "1.csv", JAX_NUM_CPU_DEVICES=1))[1]
    two_devices = cli("solve", *batch, tmp_path / "2.csv").stdout
    assert one_device.count('"1 x cpu"') == two_devices.count('"2 x cpu"') == 3
    first, second = map(finish, cluster(start, *batch, "cluster.csv"))
    assert [json.loads(line)["instance"] for line in first[1].splitlines()] == [0, 1, 2]
    assert (first[0], second[:2]) == (0, (0, ""))
    assert len({(tmp_path / f"{name}.csv").read_text() for name in (1, 2, "cluster")}) == 1


@pytest.mark.parametrize(("victim", "message"), [(1, "process 1 died"), (0, "another task died")])
def test_a_dead_process_stops_the_other(start, tmp_path, victim, message):
    processes = cluster(start, *ENDLESS)
    wait_for(tmp_path / "run.ckpt.1", processes[1])
    processes[victim].kill()
    status, stdout, stderr = finish(processes[1 - victim])
    assert status not in (0, 1) and stdout == "" and message in stderr
    assert not (tmp_path / "plan.csv").exists()
