"""JAX's global settings, which only the command line may touch."""

import os
import warnings
from contextlib import suppress
from pathlib import Path

from pcijax.cli.startup import collect_garbage_as_usual

# Every device holds its own copy of a search, so more than this costs memory and gains little.
_MAX_CPU_DEVICES = 16


def prepare_jax() -> None:
    """Keep compiled code between runs, and make each core a device. The user's settings win."""
    # XLA's warnings are for its own developers. It reads this as it loads.
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "2")

    collect_garbage_as_usual()

    import jax
    import loky

    from pcijax.runtime.xla import heal_compilation_cache

    defaults = {
        "jax_compilation_cache_dir": str(_cache_folder()),
        "jax_persistent_cache_min_compile_time_secs": 0.0,
    }
    for name, value in defaults.items():
        if name.upper() not in os.environ:
            jax.config.update(name, value)
    # A cache that is read-only, full or damaged only costs time.
    warnings.filterwarnings("ignore", message="Error (reading|writing) persistent compilation")
    heal_compilation_cache()

    flagged = "xla_force_host_platform_device_count" in os.environ.get("XLA_FLAGS", "")
    if not flagged and jax.config.values["jax_num_cpu_devices"] < 0:
        with suppress(RuntimeError):  # JAX is already running, inside a caller's program
            jax.config.update("jax_num_cpu_devices", min(loky.cpu_count(), _MAX_CPU_DEVICES))


def _cache_folder() -> Path:
    import platformdirs

    chosen = os.environ.get("XDG_CACHE_HOME")
    return (Path(chosen) / "pcijax" if chosen else platformdirs.user_cache_path("pcijax")) / "jax"
