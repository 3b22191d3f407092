"""All that relies on the internals of XLA and JAX, which any release may change.

Each is probed once, on first use, and its absence costs only time.
"""

import functools
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import jax
import numpy as np
from jax import lax
from jaxtyping import Array, Int, PyTree

if TYPE_CHECKING:
    from jaxlib._jax import DistributedRuntimeClient as Coordination

_Found = TypeVar("_Found")
_Options: TypeAlias = dict[str, Any]

# Ways to choose XLA's older CPU emitters, which compile sooner. Their loops run as fast, but
# arithmetic on whole arrays can take twice as long.
# The first is JAX 0.10's and the second 0.12's.
_QUICK_COMPILING: tuple[_Options, ...] = (
    {"xla_cpu_use_fusion_emitters": False},
    {"xla_cpu_use_new_xtile_lowering": False},
)
# XLA stops at 256 bits by default. A CPU that has no wider vectors ignores this.
_WIDE_VECTORS: tuple[_Options, ...] = ({"xla_cpu_prefer_vector_width": 512},)
_ONE_UNIT = {"xla_cpu_small_call": "true", "inlineable": "false"}
_PROBE_LENGTH = 8


def _once(probe: Callable[[], _Found]) -> Callable[[], _Found]:
    """Keep a probe's answer. It runs on a new thread, outside any trace or mesh of the caller's."""

    @functools.cache
    @functools.wraps(probe)
    def answer() -> _Found:
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(probe).result()

    return answer


def compiler_options(platform: str, quick: bool = True) -> _Options:
    """Options for an outermost `jax.jit` on this platform. `quick` chooses the older emitters."""
    known = _cpu_options() if platform == "cpu" else {}
    return {n: value for n, value in known.items() if quick or {n: value} not in _QUICK_COMPILING}


@_once
def _cpu_options() -> _Options:
    nothing = jax.jit(lambda value: value).lower(_on_cpu(np.int32(0)))

    def first_known(choices: tuple[_Options, ...]) -> _Options:
        for options in choices:
            with suppress(jax.errors.JaxRuntimeError):
                nothing.compile(options)
                return options
        return {}

    return first_known(_QUICK_COMPILING) | first_known(_WIDE_VECTORS)


def as_one_unit(function: Callable[..., PyTree], *arrays: PyTree) -> PyTree:
    """Call a function so that the CPU's compiler makes one machine-code function of it."""
    return _marked(function, *arrays) if compiles_units() else function(*arrays)


def _marked(function: Callable[..., PyTree], *arrays: PyTree) -> PyTree:
    from jax.experimental.xla_metadata import set_xla_metadata

    # XLA aborts on such a call if it optimises an argument away, so each is also returned. It can
    # also abort on an argument that it knows to be constant.
    outputs = jax.jit(lambda *arguments: (function(*arguments), arguments))(
        *lax.optimization_barrier(arrays)
    )
    return set_xla_metadata(outputs, **_ONE_UNIT)[0]


@_once
def compiles_units() -> bool:
    """Whether a marked loop compiles, keeps its mark and gives the right result."""

    def running_sum(values: Int[Array, " n"]) -> Int[Array, " n"]:
        def add(index: Int[Array, ""], sums: Int[Array, " n"]) -> Int[Array, " n"]:
            pair = lax.dynamic_slice(sums, (index,), (2,))
            return lax.dynamic_update_slice(sums, pair[:1] + pair[1:], (index + 1,))

        return lax.fori_loop(0, _PROBE_LENGTH - 1, add, values)

    try:
        ones = _on_cpu(np.ones(_PROBE_LENGTH, np.int32))
    except RuntimeError:  # JAX was started with no CPU back end, so no unit will be run
        return False
    try:
        lowered = jax.jit(functools.partial(_marked, running_sum)).lower(ones)
        compiled = lowered.compile(_cpu_options())
        lines = (compiled.as_text() or "").splitlines()
        if not any(all(name in line for name in _ONE_UNIT) for line in lines):
            reason = "the request is dropped"
        elif np.asarray(compiled(ones))[-1] != _PROBE_LENGTH:
            reason = "the result is wrong"
        else:
            return True
    except Exception as error:  # an internal that has changed can fail in any way
        reason = f"{type(error).__name__}: {error}".splitlines()[0]
    warnings.warn(
        f"JAX {jax.__version__} does not compile a loop as one unit ({reason}), so pcijax uses "
        "plain loops, which are much slower on a CPU: update pcijax, or install jax==0.10.2",
        RuntimeWarning,
        stacklevel=1,
    )
    return False


def _on_cpu(value: np.ndarray | np.generic) -> Array:
    return jax.device_put(value, jax.local_devices(backend="cpu")[0])


def varying_unchecked() -> AbstractContextManager[object]:
    """Trace as `shard_map(check_vma=False)` does. Failing that, JAX asks the caller to pass it."""
    try:
        from jax._src.config import _check_vma
    except ImportError:
        return nullcontext()
    return _check_vma(False)


def is_out_of_memory(error: BaseException) -> bool:
    """XLA has no type for this error, and JAX raises it as more than one."""
    words = ("resource_exhausted", "out of memory")
    kinds = (jax.errors.JaxRuntimeError, ValueError)
    return isinstance(error, kinds) and any(word in str(error).lower() for word in words)


@functools.cache
def heal_compilation_cache() -> None:
    """From now on, remove any entry that cannot be read. JAX never overwrites one."""
    try:
        from jax._src import compilation_cache

        read = compilation_cache.get_executable_and_time
    except (ImportError, AttributeError):
        return

    def read_or_remove(cache_key: str, *arguments: object, **options: object) -> object:
        try:
            return read(cache_key, *arguments, **options)  # type: ignore[arg-type]
        except Exception:
            with suppress(OSError):
                Path(jax.config.values["jax_compilation_cache_dir"], f"{cache_key}-cache").unlink()
            raise  # JAX then compiles, and writes the entry anew

    compilation_cache.get_executable_and_time = read_or_remove  # type: ignore[assignment]


def join_processes(
    coordinator: str, processes: int, process: int, bind: str, patience: int, heartbeat: int
) -> "Coordination":
    """Start `jax.distributed`, and return its client, for which JAX has no public name."""
    from jax._src.distributed import global_state

    settings = {
        "jax_cpu_collectives_implementation": None,  # none are used
        "jax_enable_preemption_service": False,  # it would take over SIGTERM
        "jax_enable_recoverability": True,  # so that we can name a dead process
    }
    for name, value in settings.items():
        if name in jax.config.values:
            jax.config.update(name, value)
    jax.distributed.initialize(
        coordinator,
        processes,
        process,
        cluster_detection_method="deactivate",
        coordinator_bind_address=bind,
        initialization_timeout=patience,
        heartbeat_timeout_seconds=heartbeat,
    )
    jax.local_devices()  # starting the back end needs every process
    assert global_state.client is not None
    return global_state.client
