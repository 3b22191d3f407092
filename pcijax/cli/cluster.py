"""One command across processes, on `jax.distributed`.

Nothing is exchanged inside a solve. The processes meet in rounds, on a thread, to learn who is
alive, who has finished or failed, and whether one was told to stop. A notice carries the round in
which it was posted, so that every process acts on it in the same round.
"""

import itertools
import json
import os
import socket
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

import click

from pcijax.cli.status import Status
from pcijax.core.errors import InputError

if TYPE_CHECKING:
    from pcijax.runtime.xla import Coordination

_Made = TypeVar("_Made")
_JOIN_SECONDS = 120
_HEARTBEAT_SECONDS = 10  # of silence, after which a process counts as dead
_ROUND_SECONDS = 0.2
_NOTICES = "pcijax/notices/"
_LAUNCHERS = (
    ("JAX_NUM_PROCESSES", "JAX_PROCESS_ID"),
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("SLURM_NTASKS", "SLURM_PROCID"),
)


@dataclass(frozen=True)
class Cluster:
    coordinator: str
    processes: int
    process: int

    def __post_init__(self) -> None:
        host, _, port = self.coordinator.rpartition(":")
        if not (host and port.isdecimal() and 0 < int(port) < 1 << 16):
            raise InputError(f"--coordinator must be HOST:PORT, not {self.coordinator!r}")
        if self.process >= self.processes:
            raise InputError(f"--process-id must be from 0 to {self.processes - 1}")

    def gather(self, command: str, work: Callable[[], _Made], stop: threading.Event) -> list[_Made]:
        """Do `work` in every process, and return what each one made, which must fit in JSON."""
        client = self._join()
        ended = threading.Event()
        failures: list[str] = []
        rounds = threading.Thread(target=self._meet, args=(client, stop, ended, failures))
        rounds.daemon = True
        rounds.start()
        try:
            self._require_same(client, command)
            client.key_value_set(f"pcijax/results/{self.process}", json.dumps(work()))
        except BaseException as error:
            failures.append(str(error) or type(error).__name__)
            raise
        finally:
            ended.set()
            rounds.join()
            if failures:
                self._leave(client)
        keys = [f"pcijax/results/{process}" for process in range(self.processes)]
        results = [json.loads(client.key_value_try_get(key)) for key in keys]
        self._leave(client)
        return results

    def _join(self) -> "Coordination":
        from pcijax.runtime.xla import join_processes

        # The coordinator listens on the named address only, not on every interface.
        address = os.environ.get("JAX_COORDINATOR_BIND_ADDRESS", self.coordinator)
        if self.process == 0:
            _require_free(address)
        return join_processes(
            self.coordinator,
            self.processes,
            self.process,
            address,
            _JOIN_SECONDS,
            _HEARTBEAT_SECONDS,
        )

    def _require_same(self, client: "Coordination", command: str) -> None:
        if self.process == 0:
            client.key_value_set("pcijax/command", command)
        elif client.blocking_key_value_get("pcijax/command", 1000 * _JOIN_SECONDS) != command:
            raise InputError("the options differ from process 0's: run the same command in each")

    def _meet(
        self,
        client: "Coordination",
        stop: threading.Event,
        ended: threading.Event,
        failures: list[str],
    ) -> None:
        everyone, posted = range(self.processes), set[str]()
        for now in itertools.count():
            # `ended` is read first, since a failure is recorded before it is set.
            news = {"ended": ended.is_set(), "stop": stop.is_set(), "failed": failures[:1]}
            for kind in {kind for kind, value in news.items() if value} - posted:
                notice = json.dumps([now, kind, self.process, news[kind]])
                client.key_value_set(f"{_NOTICES}{kind}-{self.process}", notice)
                posted.add(kind)
            alive = client.get_live_nodes(everyone)  # returns once all who live have asked
            notices = [json.loads(text) for _, text in client.key_value_dir_get(_NOTICES)]
            heard = [notice[1:] for notice in notices if notice[0] <= now]
            if "failed" in posted:
                return
            troubles = [
                f"process {p} failed: {why[0]}" for kind, p, why in heard if kind == "failed"
            ]
            troubles += [f"process {p} died" for p in everyone if p not in alive]
            if troubles:
                self._abandon(client, troubles[0])
            kinds = [kind for kind, _, _ in heard]
            if kinds.count("ended") == self.processes:
                return
            if "stop" in kinds:
                stop.set()
            time.sleep(_ROUND_SECONDS)

    def _abandon(self, client: "Coordination", trouble: str) -> None:
        click.echo(
            f"Error: {trouble}. No plan was written: start every process again, "
            "with --checkpoint to keep the work of a long run",
            err=True,
        )
        try:
            self._leave(client)
        finally:
            os._exit(Status.LOST_PROCESS)  # the main thread may be deep in compiled code

    def _leave(self, client: "Coordination") -> None:
        """Process 0 goes last: JAX aborts any process that outlives the coordinator."""
        if self.process == 0:
            client.get_live_nodes(range(self.processes))
        client.shutdown()


def find_cluster(
    coordinator: str | None, processes: int | None, process: int | None
) -> Cluster | None:
    """The cluster that the options describe, with a launcher's variables filling the gaps."""
    if coordinator is None:
        if (processes, process) != (None, None):
            raise InputError("--processes and --process-id need --coordinator HOST:PORT")
        return None
    for names in _LAUNCHERS:
        count, rank = (os.environ.get(name, "") for name in names)
        if count.isdecimal() and rank.isdecimal():
            processes = int(count) if processes is None else processes
            process = int(rank) if process is None else process
    if processes is None or process is None:
        raise InputError("a coordinator is set, so give --processes and --process-id too")
    return Cluster(coordinator, processes, process)


def _require_free(address: str) -> None:
    host, _, port = address.rpartition(":")
    family = socket.AF_INET6 if host.startswith("[") else socket.AF_INET
    try:
        socket.create_server((host.strip("[]"), int(port)), family=family).close()
    except OSError as error:
        raise InputError(
            f"process 0 cannot listen on {address} ({error.strerror}): "
            "give --coordinator a free port on an address of this machine"
        ) from error
