"""Keeps the import paths of earlier releases alive."""

import importlib
import importlib.util
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType
from typing import Any

MOVED = {
    "myodrive.analysis.kinds": "myodrive_app.analyses.registry",
    "myodrive_app.calibrating": "myodrive_app.live.calibration",
    "myodrive_app.commands.analyze_activation": "myodrive_app.commands.analyze",
    "myodrive_app.commands.analyze_trial": "myodrive_app.commands.analyze",
    "myodrive_app.comparison": "myodrive_app.recordings.comparison",
    "myodrive_app.computing": "myodrive_app.live.compute_host",
    "myodrive_app.display": "myodrive_app.terminal.tables",
    "myodrive_app.keyboard": "myodrive_app.terminal.key_reader",
    "myodrive_app.keys": "myodrive_app.live.key_bindings",
    "myodrive_app.launcher": "myodrive_app.live.launcher",
    "myodrive_app.output": "myodrive_app.saving.output",
    "myodrive_app.overview": "myodrive_app.recordings.overview",
    "myodrive_app.profiles": "myodrive_app.saving.profiles",
    "myodrive_app.results": "myodrive_app.terminal.results",
    "myodrive_app.snapshot": "myodrive_app.live.snapshot",
    "myodrive_app.sources": "myodrive_app.recordings.sources",
    "myodrive_app.status": "myodrive_app.live.status",
    "myodrive_app.summary": "myodrive_app.terminal.summary",
    "myodrive_app.tally": "myodrive_app.recordings.statistics",
    "myodrive_devices.extras": "myodrive.extras",
    "myodrive_devices.files": "myodrive.files",
    "myodrive_devices.simulated_devices": "myodrive_ros.offline.simulated_devices",
    "myodrive_devices.simulated_trial": "myodrive_ros.offline.simulated_trial",
    "myodrive_ros.convert": "myodrive_ros.messages.convert",
    "myodrive_ros.finding": "myodrive_ros.runtime.discovery",
    "myodrive_ros.graph": "myodrive_ros.runtime.graph",
    "myodrive_ros.hosts": "myodrive_ros.runtime.hosts",
    "myodrive_ros.joints": "myodrive_ros.messages.joints",
    "myodrive_ros.latency": "myodrive_ros.runtime.latency",
    "myodrive_ros.launching": "myodrive_ros.live.launch_files",
    "myodrive_ros.nodes.controller": "myodrive_ros.nodes.base",
    "myodrive_ros.nodes.emg_amplifier": "myodrive_ros.nodes.base",
    "myodrive_ros.nodes.estimator": "myodrive_ros.nodes.base",
    "myodrive_ros.operator_node": "myodrive_ros.live.operator",
    "myodrive_ros.parameters": "myodrive_ros.runtime.parameters",
    "myodrive_ros.preflight": "myodrive_ros.live.preflight",
    "myodrive_ros.republish": "myodrive_ros.live.replay",
    "myodrive_ros.supervisor": "myodrive_ros.live.supervisor",
    "myodrive_ros.trial": "myodrive_ros.live.plan",
}
"""Each old name, with its new one. A package takes its modules with it."""


class _Alias(Loader):
    """The old name gives the very module that the new one does."""

    def __init__(self, target: ModuleSpec) -> None:
        self._target = target

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(self._target.name)

    def get_code(self, _name: str) -> CodeType:
        """For `python -m`."""
        loader: Any = self._target.loader
        code: CodeType = loader.get_code(self._target.name)
        return code


class _Finder(MetaPathFinder):
    def find_spec(
        self, name: str, _path: Sequence[str] | None, _target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, last = name.rpartition(".")
        new = f"{MOVED[package]}.{last}" if package in MOVED else MOVED.get(name)
        if new is None or (target := importlib.util.find_spec(new)) is None:
            return None
        return ModuleSpec(name, _Alias(target), origin=target.origin)


def install() -> None:
    sys.meta_path.insert(0, _Finder())
