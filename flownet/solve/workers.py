"""Where the hubs are solved: here, in local processes, or on Dask. A job is matrices, so any worker can run it."""

import signal
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from flownet.inputs.errors import Fault, StudyError

Answer = TypeVar("Answer")
_WORTH_STARTING = 1.5  # seconds of work in sight; a process takes about half a second to start


class Workers:
    def __init__(self, stack: ExitStack, count: int | None, scheduler: Any) -> None:
        self._stack, self._asked, self._pool = stack, count, None
        self.count = count or _cores()
        if scheduler is not None:
            self._pool = stack.enter_context(_client(scheduler)) if isinstance(scheduler, str) else scheduler
            self.count = max(1, sum(self._pool.nthreads().values()))
        self._is_dask = scheduler is not None

    def map(
        self,
        work: Callable[..., Answer],
        jobs: list[dict[str, Any]],
        stop: Callable[[], bool],
        tick: Callable[[int], None],
    ) -> list[Answer] | None:
        """`work(**job)` for each job, in order; None if stopped. `tick` is told how many are done."""
        answers: list[Answer] = []
        began = time.perf_counter()

        def pays() -> bool:
            ahead = (time.perf_counter() - began) / max(len(answers), 1) * (len(jobs) - len(answers))
            return (
                self.count > 1 and len(jobs) - len(answers) > 1 and (self._asked is not None or ahead > _WORTH_STARTING)
            )

        while len(answers) < len(jobs) and self._pool is None and not pays():
            answers.append(work(**jobs[len(answers)], watch=lambda objective, bound: stop()))
            tick(len(answers))
            if stop() and len(answers) < len(jobs):
                return None
        if len(answers) == len(jobs):
            return answers
        self._pool = self._pool or self._stack.enter_context(_processes(self.count))
        futures = [
            self._pool.submit(_run, work, [job], **({"pure": False} if self._is_dask else {}))
            for job in jobs[len(answers) :]
        ]
        while (done := sum(future.done() for future in futures)) < len(futures):
            if stop():
                for future in futures:
                    future.cancel()
                return None
            tick(len(answers) + done)
            time.sleep(0.02)
        return answers + [future.result() for future in futures]


def _run(work: Callable[..., Answer], job: list[dict[str, Any]]) -> Answer:
    return work(**job[0])


@contextmanager
def workers(count: int | None, scheduler: Any) -> Iterator[Workers]:
    with ExitStack() as stack:
        yield Workers(stack, count, scheduler)


def _cores() -> int:
    import loky

    return int(loky.cpu_count())


@contextmanager
def _processes(count: int) -> Iterator[Any]:
    # loky's workers never import the user's script, so it needs no main guard.
    import loky

    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    pool = loky.ProcessPoolExecutor(
        count, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN), env=threads
    )
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


def _client(address: str) -> Any:
    place = ("solve", "scheduler")
    try:
        from distributed import Client
    except ImportError:
        raise StudyError([Fault(place, "needs Dask: pip install 'flownet-energy[dask]'")]) from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise StudyError([Fault(place, f"no Dask scheduler answers at {address}: {error}")]) from None
