"""Running Dagster's webserver and daemon for one study."""

import ctypes
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from importlib.metadata import entry_points
from typing import NamedTuple

import dagster as dg
import requests
from filelock import FileLock, Timeout

from searisk.assets.ingest.files import stamp_of
from searisk.assets.ingest.mending import Examination
from searisk.assets.machinery.dagster_adapter import Names
from searisk.pipelines.automation import Automation
from searisk.pipelines.launcher import open_instance
from searisk.pipelines.partitions import study_months
from searisk.warehouse.errors import SeariskError, UsageError
from searisk.warehouse.store.lock import is_locked, study_lock
from searisk.warehouse.store.manifest import MANIFEST
from searisk.warehouse.store.recovery import recover_manifest
from searisk.warehouse.study import SETTINGS_FILE, Study, open_study

HOST = "127.0.0.1"
_PR_SET_PDEATHSIG = 1
_STOP_WITHIN_S, _LOOK_EVERY_S = 20, 1


def serve_study(study: Study, port: int, announce: Callable[[str], object]) -> None:
    """Until it is told to stop. If either process ends, so does the other, for a service manager to start anew."""
    recover_manifest(study.store, thorough=False)  # A newer format is refused.
    try:
        Automation(study.root, Names()).definitions(study.settings.operation)
    except dg.DagsterInvalidDefinitionError as error:
        raise UsageError(
            f"The setting operation.cron, `{study.settings.operation.cron}`, is not a valid cron line."
        ) from error
    with ExitStack() as stack:
        study.store.mkdir(exist_ok=True)
        try:
            stack.enter_context(FileLock(study.store / "serve.lock", blocking=False))
        except Timeout as error:
            raise SeariskError(f"{study.root} is already being served.") from error
        _require_free(port)
        with study_lock(study, announce):
            Examination(study, thorough=False).mend()
            with open_instance(study) as instance:
                home = instance.root_directory
        environment = os.environ | {"DAGSTER_HOME": home, "SEARISK_STUDY": str(study.root)}
        code = [
            "--module-name",
            "searisk.pipelines.definitions",
            "--working-directory",
            home,
            "--log-level",
            "warning",
        ]
        commands = {
            "webserver": [*_command("dagster-webserver"), "--host", HOST, "--port", str(port), *code],
            "daemon": [*_command("dagster-daemon"), "run", *code],
        }
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        processes: dict[str, subprocess.Popen[bytes]] = {}
        stack.callback(lambda: _stop(list(processes.values())))
        try:
            for name, arguments in commands.items():
                processes[name] = subprocess.Popen(
                    [sys.executable, *arguments],
                    cwd=home,
                    env=environment,
                    preexec_fn=_end_with_parent if sys.platform == "linux" else None,
                )
            announce(f"Serving {study.root} at http://{HOST}:{port}. Stop with Ctrl+C.")
            shown = _shown(study)
            while not (ended := [name for name, process in processes.items() if process.poll() is not None]):
                time.sleep(_LOOK_EVERY_S)
                if (now := _shown(study, shown)).graph == shown.graph or _reload(port):
                    shown = now
        except KeyboardInterrupt:
            return
        raise SeariskError(f"Dagster's {ended[0]} stopped; its messages are above.")


class _Shown(NamedTuple):
    stamps: list[str]
    graph: object


def _shown(study: Study, before: _Shown | None = None) -> _Shown:
    """What of the definitions depends on the study. It is worked out again only after a change."""
    try:
        stamps = [stamp_of(path) for path in (study.root / SETTINGS_FILE, study.store / MANIFEST) if path.exists()]
        if before and (stamps == before.stamps or is_locked(study)):
            return before
        study = open_study(study.root)
        return _Shown(stamps, (study_months(study), study.settings.checks.blocking, study.settings.operation))
    except (SeariskError, OSError):
        return before or _Shown([], None)


def _reload(port: int) -> bool:
    """The daemon loads the definitions anew every minute, but the webserver has to be asked."""
    with requests.Session() as session:
        session.trust_env = False
        try:
            query = {"query": "mutation { reloadWorkspace { __typename } }"}
            return session.post(f"http://{HOST}:{port}/graphql", json=query, timeout=120).ok
        except requests.RequestException:
            return False


def _command(name: str) -> list[str]:
    """Arguments that make this Python run an installed command, which need not be on the PATH."""
    [entry] = entry_points(group="console_scripts", name=name)
    return ["-c", f"from {entry.module} import {entry.attr}; {entry.attr}()"]


def _require_free(port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        raise UsageError(f"Port {port} is taken or not allowed. Choose another with --port.") from error


def _end_with_parent() -> None:
    """A daemon left behind by a killed `serve` would run beside the next one."""
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


def _stop(processes: Sequence["subprocess.Popen[bytes]"]) -> None:
    for process in processes:
        process.terminate()
    for process in processes:
        try:
            process.wait(_STOP_WITHIN_S)
        except subprocess.TimeoutExpired:
            process.kill()
