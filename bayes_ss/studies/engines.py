"""Run tasks here, on the local cores or on a Dask cluster, and yield their results in order.

Workers and Dask's scheduler import this module to unpickle a task, so it loads nothing heavy.
"""

import logging
import os
import pickle
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import suppress
from functools import cache, lru_cache
from itertools import islice
from time import monotonic, sleep
from typing import Any

import bayes_ss
from bayes_ss.errors import DataError

Task = tuple[Callable[[int], Any], int]
"""A function and its argument. Tasks that share a function come one after another."""

WORTH_A_POOL_SECONDS = 5.0
CONNECT_SECONDS, WORKER_SECONDS, IDLE_SECONDS = 10, 120, 20
AHEAD = 4
"""How many tasks wait for each worker. It bounds memory, and the work that an interruption loses."""
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_running = threading.Lock()


def results(
    tasks: Iterator[Task], count: int, workers: int | None, scheduler: str | None
) -> Generator[Any, None, None]:
    """The result of each of `count` tasks. Closing the generator stops the work."""
    if scheduler is not None:
        yield from _on_cluster(tasks, scheduler)
        return
    done, started = 0, monotonic()
    # A worker takes seconds to start, so the work begins here and moves only if enough of it is left.
    while done < count and (workers in (None, 1) or count == 1):
        function, argument = next(tasks)
        yield _alone(function, argument)
        done, elapsed = done + 1, monotonic() - started
        if workers is None and elapsed > 1 and elapsed / done * (count - done) > WORTH_A_POOL_SECONDS:
            from loky import cpu_count

            workers = min(cpu_count(), count - done)
    if done < count:
        yield from _on_cores(tasks, min(workers or 1, count - done))


def _alone(function: Callable[[int], Any], argument: int) -> Any:
    """One task at a time in a process, on one thread: sums then come out the same everywhere."""
    with _running, _thread_pools().limit(limits=1):
        return function(argument)


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _work(packed: bytes, argument: int, version: str) -> Any:
    return _alone(_unpacked(packed, version), argument)


@lru_cache(maxsize=8)
def _unpacked(packed: bytes, version: str) -> Callable[[int], Any]:
    """Kept, so that a worker compiles a user's family once and not for every task."""
    if bayes_ss.__version__ != version:
        raise DataError(
            f"A worker has bayes-ss {bayes_ss.__version__}, not {version}. Install the same on all."
        )
    return pickle.loads(packed)


def _in_order(tasks: Iterator[Task], submit: Callable[..., Any], slots: Callable[[], int]) -> Iterator[Any]:
    import cloudpickle

    pack, version = lru_cache(maxsize=1)(cloudpickle.dumps), bayes_ss.__version__
    waiting: deque[Any] = deque()
    while True:
        for function, argument in islice(tasks, max(AHEAD * slots() - len(waiting), 0)):
            waiting.append(submit(_work, pack(function), argument, version))
        if not waiting:
            return
        yield waiting.popleft().result()


def _on_cores(tasks: Iterator[Task], workers: int) -> Iterator[Any]:
    # Unlike multiprocessing, loky does not run the user's script again in each worker.
    from loky import get_reusable_executor

    pool = get_reusable_executor(
        workers, timeout=IDLE_SECONDS, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD
    )
    try:
        yield from _in_order(tasks, pool.submit, lambda: workers)
    except BrokenExecutor as error:
        raise OSError("A worker process died, perhaps for lack of memory. Use fewer workers.") from error
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    # Not os.getppid(), which on Windows goes on naming a parent that has died.
    import psutil

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _on_cluster(tasks: Iterator[Task], address: str) -> Iterator[Any]:
    try:
        from distributed import Client, KilledWorker
    except ImportError as error:
        raise DataError("A scheduler needs Dask. Install it: pip install 'bayes-ss[cluster]'.") from error
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise DataError(
            f"No Dask scheduler answers at {address!r}. Start one with `dask scheduler`, and give the "
            "address that it prints, such as tcp://127.0.0.1:8786."
        ) from error
    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError as error:
        client.close()
        raise DataError(f"The scheduler has no workers. Start some with `dask worker {address}`.") from error
    try:
        yield from _in_order(
            tasks, lambda *task: client.submit(*task, pure=False), lambda: max(len(client.nthreads()), 1)
        )
    except (OSError, CancelledError, KilledWorker) as error:
        raise OSError(f"The cluster at {address} was lost: {error}") from error
    finally:
        _close(client)


def _close(client: Any) -> None:
    """Dask logs a long traceback if it is closed while it seeks a lost scheduler."""
    logger = logging.getLogger("distributed.client")
    disabled, logger.disabled = logger.disabled, True
    try:
        client.close()
    finally:
        logger.disabled = disabled
