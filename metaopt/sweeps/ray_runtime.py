"""Starting a Ray that stays on this machine, or joining a cluster."""

import contextlib
import logging
import os
import secrets
import signal
import site
import socket
import tempfile
import threading
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from ..files.errors import InputError
from ..runs.threads import ONE_THREAD
from .janitor import watching

# Ray's processes get a private HOME; runs get the user's back through this variable.
USER_HOME = "METAOPT_USER_HOME"
MOST_LOCAL_WORKERS = 1024
# Ray puts its sockets in the folder, and a socket's whole path may have about 100 bytes.
_LONGEST_TEMPORARY_ROOT = 16
_CONNECT_SECONDS = 10
_SET_BY_RAY = ("PYTHONBREAKPOINT", "RAY_CLIENT_MODE")


def private_environment(home: Path) -> dict[str, str]:
    """Prepare `home`, and give the settings under which Ray makes no outside connection."""
    # Without this file the head asks cloud metadata services where it runs, even with statistics off.
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")
    return {
        "HOME": str(home),
        USER_HOME: str(Path.home()),
        "PYTHONUSERBASE": site.getuserbase(),
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # despite its name: the node's address is loopback
        # By default Ray's workers yield to every other program, which would empty a time budget.
        "RAY_worker_niceness": "0",
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
    }


def cluster_address(address: str | None) -> str | None:
    """The cluster to join, from the argument or RAY_ADDRESS; None for the embedded Ray."""
    address = address or os.environ.get("RAY_ADDRESS")
    return None if address in (None, "", "local") else address


def check_workers(workers: int | None, address: str | None) -> None:
    most = 100_000 if cluster_address(address) else MOST_LOCAL_WORKERS
    if workers is not None and (type(workers) is not int or not 1 <= workers <= most):
        raise InputError(f"workers must be a whole number from 1 to {most}, not {workers!r}")


@contextlib.contextmanager
def connected(workers: int | None = None, address: str | None = None) -> Iterator[bool]:
    """Ray, ready for use. Yields whether it is embedded, with `workers` CPUs (by default, all).

    A Ray to which the caller's program is already connected is used as it is, and left running.
    """
    check_workers(workers, address)
    with _environment({}, restore=_SET_BY_RAY):
        import ray

        if ray.is_initialized():
            yield False
        elif cluster := cluster_address(address):
            with _joined(cluster):
                yield False
        else:
            with _embedded(workers):
                yield True


@contextlib.contextmanager
def _embedded(workers: int | None) -> Iterator[None]:
    import ray

    root = tempfile.gettempdir()
    if len(os.fsencode(root)) > _LONGEST_TEMPORARY_ROOT and os.access("/tmp", os.W_OK):
        root = "/tmp"
    home = tempfile.mkdtemp(prefix="metaopt-", dir=root)
    with watching(home) as mark_started:
        settings = private_environment(Path(home))
        # Only the processes that Ray starts now need the private HOME.
        for_processes = {"HOME": settings.pop("HOME"), **ONE_THREAD}
        with _environment(settings), _session(loopback=True):
            with _environment(for_processes), _own_signals():
                ray.init(
                    address="local",
                    num_cpus=workers or _allowed_cpus(),
                    num_gpus=0,
                    include_dashboard=False,
                    log_to_driver=False,
                    logging_level=logging.ERROR,
                    _temp_dir=home,
                )
            mark_started()
            yield


def _allowed_cpus() -> int | None:
    """Ray heeds a container's quota, but not the set of CPUs that taskset or Slurm allows."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else None
    return None if allowed == os.cpu_count() else allowed


@contextlib.contextmanager
def _joined(address: str) -> Iterator[None]:
    import ray

    loopback = address != "auto" and _reach(address)
    with _session(loopback):
        try:
            with _own_signals():
                ray.init(address=address, log_to_driver=False, logging_level=logging.ERROR)
        except ray.exceptions.AuthenticationError:
            raise InputError(
                f"the Ray cluster at {address} did not accept this client: set RAY_AUTH_MODE=token, and "
                "RAY_AUTH_TOKEN or RAY_AUTH_TOKEN_PATH to the cluster's token"
            ) from None
        except (OSError, RuntimeError, ValueError, ray.exceptions.RayError) as error:
            raise InputError(f"cannot join the Ray cluster at {address}: {error}") from None
        yield


def _reach(address: str) -> bool:
    """Fail at once where Ray would try for minutes. Returns whether the cluster is on loopback."""
    host, _, port = address.rpartition(":")
    if "://" in address or not host or not port.isdecimal() or not 0 < int(port) < 2**16:
        raise InputError(
            f"the Ray address must be HOST:PORT of the cluster's head, or 'auto', not '{address}'; "
            "run the command on one of the cluster's nodes"
        )
    try:
        with socket.create_connection((host.strip("[]"), int(port)), _CONNECT_SECONDS) as connection:
            peer = connection.getpeername()[0]
    except (OSError, UnicodeError) as error:
        raise InputError(f"no Ray cluster answers at {address}: {error}") from None
    return peer.startswith("127.") or peer == "::1"


@contextlib.contextmanager
def _session(loopback: bool) -> Iterator[None]:
    """Make Ray read anew what it reads only once in a process, and shut it down afterwards."""
    import ray
    from ray._private import ray_constants
    from ray._raylet import AuthenticationTokenLoader, Config

    before = ray_constants.ENABLE_RAY_CLUSTER, ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV
    ray_constants.ENABLE_RAY_CLUSTER = before[0] and not loopback
    # Under `uv run`, Ray would upload the working folder and install everything again for its workers.
    ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV = False
    Config.initialize("")
    AuthenticationTokenLoader.instance().reset_cache()
    try:
        yield
    finally:
        ray.shutdown(wait_for_processes=True)
        ray_constants.ENABLE_RAY_CLUSTER, ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV = before
        AuthenticationTokenLoader.instance().reset_cache()


@contextlib.contextmanager
def _environment(settings: Mapping[str, str], restore: Sequence[str] = ()) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in (*settings, *restore)}
    os.environ.update(settings)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


@contextlib.contextmanager
def _own_signals() -> Iterator[None]:
    """Undo Ray's taking over of SIGTERM."""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        yield
    finally:
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)
