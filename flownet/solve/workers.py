"""Where independent solves run: here, in local processes, or on Dask."""

import multiprocessing
import signal
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, TypeVar

from flownet.inputs.errors import Fault, StudyError
from flownet.solve.clock import Stop, never, on_ctrl_c

Answer = TypeVar("Answer")
Job = Callable[[Stop], Answer]  # it can be pickled; in this process it is told when to stop
_START_UP = 0.5  # seconds, for a process that needs only a solver
_SURE_TO_PAY = 2000  # binaries, or a dozen buildings over a day
_PATIENCE = 10  # seconds to wait for a Dask scheduler, and for its first worker


class Workers(ExitStack):
    """A context manager. Local processes start only when they are first needed."""

    def __init__(self, count: int | None = None, scheduler: Any = None) -> None:
        super().__init__()
        self.warnings: list[str] = []
        self._asked, self.count = count is not None, count or _cores()
        if multiprocessing.current_process().daemon:  # a worker of the user's own pool may not have children
            self.count = 1
        self._submit: Callable[..., Any] | None = None
        self._on_dask = scheduler is not None
        if self._on_dask:
            client = self.enter_context(_dask(scheduler))
            self._submit, self.count = partial(client.submit, pure=False), sum(client.nthreads().values())

    def expect(self, hubs: int, binaries: int) -> None:
        """If they are sure to be needed, let local processes start up while the coordinator works out its prices."""
        if self._asked or binaries > _SURE_TO_PAY:
            self._start(hubs)

    def _start(self, hubs: int) -> None:
        if self._submit is None and (count := min(self.count, hubs)) > 1:
            with self._failing():
                self._submit = self.enter_context(_processes(count)).submit

    def run(
        self, jobs: Sequence[Job[Answer]], stop: Stop, tick: Callable[[int], None], start_up: float = _START_UP
    ) -> list[Answer | None]:
        """Each job's answer, or None where it was stopped first. `tick` is told how many are done.

        Local processes take `start_up` seconds to be ready, and start once three times as much work is in sight.
        """
        answers: dict[int, Answer] = {}
        began = time.perf_counter()
        while (left := [number for number in range(len(jobs)) if number not in answers]) and not stop():
            if self._asked or (time.perf_counter() - began) / max(len(answers), 1) * len(left) > 3 * start_up:
                self._start(len(left))
            if self._submit is None:
                answers[left[0]] = jobs[left[0]](stop)
                tick(len(answers))
            else:
                self._farm_out(self._submit, {number: jobs[number] for number in left}, answers, stop, tick)
        return [answers.get(number) for number in range(len(jobs))]

    def _farm_out(
        self,
        submit: Callable[..., Any],
        jobs: dict[int, Job[Answer]],
        answers: dict[int, Answer],
        stop: Stop,
        tick: Callable[[int], None],
    ) -> None:
        """Add to `answers` as far as the workers get. After a failure they are not asked again."""
        futures = {}
        with self._failing():
            # As a partial, so that Dask does not search the job for keys of its own.
            futures = {number: submit(partial(job, never)) for number, job in jobs.items()}
            while futures and not stop():
                for number in [number for number, future in futures.items() if future.done()]:
                    answers[number] = futures.pop(number).result()
                tick(len(answers))
                time.sleep(0.02 * bool(futures))
        for future in futures.values() if self._on_dask else ():  # local processes are killed instead
            future.cancel()

    @contextmanager
    def _failing(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # if a job itself is at fault, it will fail in this process too
            self.warnings.append(f"workers failed ({type(error).__name__}), so their work was done in this process")
            self._submit, self.count = None, 1


def _begin_work() -> None:
    from flownet.solve.solvers.highs import keep_to_one_thread

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the coordinator's
    keep_to_one_thread()  # the other workers have the other cores


def _cores() -> int:
    import loky

    return int(loky.cpu_count())


@contextmanager
def _processes(count: int) -> Iterator[Any]:
    # loky's workers never import the user's script, so it needs no main guard.
    import loky

    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    with ExitStack() as stack:
        with on_ctrl_c(signal.SIG_IGN):  # they inherit that, for the time before their initializer runs
            pool = loky.ProcessPoolExecutor(count, env=threads, initializer=_begin_work)
            stack.callback(pool.shutdown, kill_workers=True)
            pool.submit(int)  # any job makes them all start
        yield pool


@contextmanager
def _dask(scheduler: Any) -> Iterator[Any]:
    """A client with at least one worker. One that the user made is left open."""

    def error(cause: str) -> StudyError:
        return StudyError([Fault(("solve", "scheduler"), cause)])

    try:
        from distributed import Client
    except ImportError:
        raise error("needs Dask: pip install 'flownet-energy[dask]'") from None
    with ExitStack() as stack:
        client = scheduler
        try:
            if isinstance(scheduler, str):
                client = stack.enter_context(Client(scheduler, timeout=_PATIENCE, set_as_default=False))
        except (OSError, ValueError) as cause:
            raise error(f"no Dask scheduler answers at {scheduler}: {cause}") from None
        if not isinstance(client, Client):
            raise error(f"must be an address or a Dask client, not {scheduler!r:.40}")
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
        except TimeoutError:
            raise error("the Dask scheduler has no workers; start one with `dask worker ADDRESS`") from None
        yield client
