"""The worker's loop: take a job, watch the process that solves it, and record how it ended.

This process never solves. So its leases are renewed whatever a solver does, and it survives a
solver's crash.
"""

import json
import os
import secrets
import signal
import socket
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from typing import Any, TypeVar

from tiercut.database.connection import Database, connect
from tiercut.database.credentials import Connection, find_connection
from tiercut.errors import DatabaseError
from tiercut.unattended.batch import on_signals
from tiercut.unattended.failure import Failure, may_pass
from tiercut.unattended.logs import Log, LogWatcher
from tiercut.unattended.metrics import check_metrics_file, save_metrics
from tiercut.unattended.process import Ending, TaskProcess
from tiercut.worker.chores import Chores
from tiercut.worker.claims import Claim
from tiercut.worker.metrics import WorkerMetrics
from tiercut.worker.nodes import JobNode
from tiercut.worker.options import WorkerOptions
from tiercut.worker.queue import Queue
from tiercut.worker.request import Requests
from tiercut.worker.store import Store, is_contention
from tiercut.worker.task import answer
from tiercut_solvers.errors import TiercutError, counted

Answer = TypeVar("Answer")

_LOOK_SECONDS = 0.25
_PROGRESS_SECONDS = 1.0
_RETRY_SECONDS = 0.5
_ONCE_PATIENCE = 60.0


def serve(options: WorkerOptions, env_file: str | None) -> None:
    """Work until a signal comes or, with `once`, until the queue is empty."""
    log = Log(options.log_format or "plain")
    worker = Worker(options, log)
    connection = find_connection(env_file, LogWatcher(log).notice)
    with on_signals(worker.stop, signal.SIGTERM, signal.SIGINT):
        worker.run(connection)


def drain_silently(connection: Connection | None, options: Mapping[str, Any]) -> int:
    worker = Worker(WorkerOptions.parse({**options, "once": True}), Log("silent"))
    worker.run(connection or find_connection())
    return worker.ended


class Worker:
    def __init__(self, options: WorkerOptions, log: Log) -> None:
        self.name = f"{socket.gethostname()}-{os.getpid()}-{secrets.token_hex(2)}"
        self.ended = 0
        self._options = options
        self._log = log.about(worker=self.name)
        self._requests = Requests(options)
        self._metrics = WorkerMetrics(options.lease)
        self._process: TaskProcess | None = None
        self._stopping = False
        self._trouble_since: float | None = None
        self._last_said: dict[str, str] = {}
        if options.metrics_file is not None:
            check_metrics_file(options.metrics_file)

    def stop(self, *_: Any) -> None:
        """Ask the loop to end. A signal handler may call this; the second call does not wait."""
        if self._stopping:
            raise KeyboardInterrupt
        self._stopping = True

    def run(self, connection: Connection) -> None:
        options = self._options
        self._connection = connection
        with ExitStack() as stack:
            if options.metrics_port is not None:
                host = options.metrics_host
                port = stack.enter_context(self._metrics.served(host, options.metrics_port))
                self._log.info("metrics", f"Serving metrics on {host}, port {port}.", port=port)
            if (db := self._connect(stack)) is None:
                return
            self._begin(stack, Store(db.tagged(worker=self.name)))
            self._log.info("ready", f"Worker {self.name} is taking jobs from {db.server}.")
            self._loop()
        self._log.info("stopped", f"Stopped, after {counted(self.ended, 'job')}.")

    def _connect(self, stack: ExitStack) -> Database | None:
        """A wrong login is fatal. A server that is still starting is waited for."""
        while not self._stopping:
            try:
                return stack.enter_context(connect(self._connection))
            except DatabaseError as error:
                if self._options.once or not may_pass(error):
                    raise
                self._put_up_with(error)
        return None

    def _begin(self, stack: ExitStack, store: Store) -> None:
        options = self._options
        self._queue = Queue(store, self._requests, options, self.name, self._refused)
        self._chores = chores = Chores(store, self._requests, options, self.name, self._refused)
        self._beat()  # fails for a user who may not write
        stack.callback(self._leave)
        closing = threading.Event()
        routine = [
            (self._beat, min(options.lease / 4, 10)),
            (chores.adopt, max(options.poll, 1)),
            (chores.expire, min(options.keep / 2, 30)),
        ]
        for chore in (chores.expire, chores.start_schedules):
            self._do(chore)
        if not options.once:  # or a short interval would never let the queue drain
            routine.append((chores.start_schedules, max(options.poll, 0.5)))
            self._warm_process()
        for chore, seconds in routine:
            thread = threading.Thread(target=self._repeat, args=(chore, seconds, closing))
            thread.daemon = True
            thread.start()
            stack.callback(thread.join, 1)
        stack.callback(closing.set)

    def _leave(self) -> None:
        if self._process is not None:
            self._process.stop()
        with suppress(DatabaseError):
            self._chores.leave()
        self._save_metrics()

    def _loop(self) -> None:
        while not self._stopping:
            try:
                claim = self._queue.take()
            except DatabaseError as error:
                self._put_up_with(error)
                self._queue.after_outage()
                continue
            self._note_success()
            self._metrics.queued.set(self._queue.depth - (len(claim.job_ids) if claim else 0))
            if claim is not None:
                with self._metrics.busy.track_inprogress():
                    self._work_on(claim)
            elif self._options.once and not self._queue.has_more:
                return
            else:
                self._sleep(self._options.poll)

    def _work_on(self, claim: Claim) -> None:
        problem = claim.request.job.problem.name
        log = self._log.about(job=claim.job_id, problem=problem)
        twins = len(claim.job_ids) - 1
        also = f", and {counted(twins, 'identical job')} with it" if twins else ""
        message = f"Started {problem} ({claim.request.mode}), attempt {claim.attempt}{also}."
        log.info("started", message, attempt=claim.attempt, jobs=list(claim.job_ids.values()))
        process = self._warm_process()
        process.submit(answer, self._connection, claim.request, claim.fence())
        try:
            with self._metrics.seconds.labels(problem).time():
                ending = self._watch(claim, process, LogWatcher(log)) or process.stop()
        except KeyboardInterrupt:
            process.stop()
            with suppress(DatabaseError):
                claim.hand_back()
            raise
        self._record(claim, ending, log)
        self._metrics.memory.set(size := process.resident_bytes())
        if size > self._options.idle_memory * 2**20:
            self._log.info("recycled", f"Replacing the solving process, at {size >> 20:,} MB.")
            process.stop()
        if not (self._stopping or self._options.once):
            self._warm_process()
        self._save_metrics()

    def _watch(self, claim: Claim, process: TaskProcess, watcher: LogWatcher) -> Ending | None:
        """Wait for the task. None means that it is no longer wanted, or that we are stopping."""
        started = renewed = time.monotonic()
        shown, timeout = None, self._options.timeout
        while (ending := process.wait(_LOOK_SECONDS, watcher)) is None:
            now = time.monotonic()
            if self._stopping:
                return None
            if timeout is not None and now - started > timeout:
                message = f"The job ran for more than {timeout:g} s, the worker's --timeout."
                return process.stop() or Ending(failure=Failure(message))
            state = (watcher.current_phase, watcher.current_progress)
            has_news = state != shown and (shown is None or now - renewed > _PROGRESS_SECONDS)
            # A solve needs no database, so it goes on through an outage.
            with suppress(DatabaseError):
                if has_news or now - renewed > self._options.lease / 4 or not claim.holds():
                    if not claim.renew(*state):
                        return None
                    shown, renewed = state, now
        return ending

    def _record(self, claim: Claim, ending: Ending | None, log: Log) -> None:
        problem = claim.request.job.problem.name
        settled: list[str] = []
        try:
            if ending is None and self._stopping:
                self._persist(claim.hand_back)
                log.info("handed_back", "Handed the job back to the queue.")
                return
            if ending is not None:
                settled = self._record_ending(claim, ending, log)
            if len(settled) == len(claim.job_ids):
                return
            cancelled = self._persist(claim.close_cancelled)
        except DatabaseError as error:
            if self._options.once and not self._stopping:
                raise
            log.warning("unrecorded", f"The job stays claimed until its lease ends. {error}")
            return
        for job_id in claim.job_ids.values():
            if job_id in cancelled:
                self._count(problem, "cancelled")
                log.info("cancelled", "Cancelled.", job=job_id)
            elif job_id not in settled:
                log.warning("lost", "The job was deleted or taken over meanwhile.", job=job_id)

    def _record_ending(self, claim: Claim, ending: Ending, log: Log) -> list[str]:
        problem, (result, failure) = claim.request.job.problem.name, ending
        if failure is None:
            try:
                finished = self._persist(lambda: claim.finish(result))
            except DatabaseError as error:
                if may_pass(error) or is_contention(error):
                    raise
                failure = Failure(f"The result could not be stored on the job's node. {error}")
        if failure is None:
            for job_id in finished:
                if "error" in result:
                    self._failed(problem, job_id, Failure(result["error"], result["exitCode"]))
                else:
                    self._count(problem, "done")
                    summary = json.loads(result["summary"])
                    log.info("done", result["headline"], job=job_id, summary=summary)
            return finished
        verdicts = self._persist(lambda: claim.fail_or_retry(failure))
        for job_id, verdict in verdicts.items():
            if verdict is None:
                self._metrics.retries.labels(failure.kind).inc()
                message = f"Queued again. {failure.message}"
                log.warning("retry", message, job=job_id, reason=failure.kind)
            else:
                self._failed(problem, job_id, Failure(verdict, failure.exit_code))
        return list(verdicts)

    def _refused(self, node: JobNode, failure: Failure) -> None:
        self._failed("invalid", node.job_id, failure)

    def _failed(self, problem: str, job_id: str, failure: Failure) -> None:
        self._count(problem, "failed")
        self._log.error("failed", failure.message, job=job_id, exit_code=failure.exit_code)

    def _count(self, problem: str, status: str) -> None:
        self.ended += 1
        self._metrics.jobs.labels(problem, status).inc()

    def _warm_process(self) -> TaskProcess:
        if self._process is not None and not self._process.alive:
            self._process.stop()
            self._process = None
        self._process = self._process or TaskProcess()
        return self._process

    def _persist(self, step: Callable[[], Answer]) -> Answer:
        """Repeat a step through an outage, so that a finished solve is not lost to one."""
        while True:
            try:
                return step()
            except DatabaseError as error:
                if self._stopping or not (may_pass(error) or is_contention(error)):
                    raise
                self._put_up_with(error)
                self._queue.after_outage()

    def _put_up_with(self, error: DatabaseError) -> None:
        now = time.monotonic()
        self._trouble_since = self._trouble_since or now
        if self._options.once and now - self._trouble_since > _ONCE_PATIENCE:
            raise error
        self._say_once("database", f"{error} Trying again.")
        self._sleep(_RETRY_SECONDS)

    def _note_success(self) -> None:
        if self._trouble_since is not None:
            self._trouble_since = None
            self._last_said.clear()
            self._log.info("recovered", "The database answers again.")

    def _say_once(self, event: str, message: str) -> None:
        if self._last_said.get(event) != message:
            self._last_said[event] = message
            self._log.warning(event, message)

    def _sleep(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while not self._stopping and (left := deadline - time.monotonic()) > 0:
            time.sleep(min(left, 0.1))

    def _repeat(self, chore: Callable[[], None], seconds: float, closing: threading.Event) -> None:
        while not closing.wait(seconds):
            self._do(chore)

    def _do(self, chore: Callable[[], None]) -> None:
        try:
            chore()
        except Exception as error:  # a chore that failed is due again soon
            failure = Failure.of(error)
            if failure.kind != "outage":  # of which the loop tells
                self._say_once("chore", failure.message)

    def _beat(self) -> None:
        reached = False
        try:
            self._chores.beat()
            reached = True
        finally:
            self._metrics.note_heartbeat(reached)
            self._save_metrics()

    def _save_metrics(self) -> None:
        if self._options.metrics_file is not None:
            try:
                save_metrics(self._options.metrics_file, self._metrics.registry)
            except TiercutError as error:
                self._say_once("metrics", str(error))
