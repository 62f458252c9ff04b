"""Estimators, laws and drivers by name."""

from collections.abc import Mapping
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from myodrive.errors import MyodriveError, choices


class Registry:
    """The built-in classes of one kind, and those that other packages add as entry points."""

    def __init__(self, kind: str, group: str, built_in: Mapping[str, str]) -> None:
        self._kind = kind
        self._group = group
        self._built_in = {name: EntryPoint(name, path, group) for name, path in built_in.items()}

    def names(self) -> list[str]:
        return sorted({*self._built_in, *entry_points(group=self._group).names})

    def load(self, name: str) -> Any:
        # Built-in names win, so that no package can pass a real device off as `emulated`.
        found = self._built_in.get(name) or next(
            iter(entry_points(group=self._group, name=name)), None
        )
        if found is None:
            raise MyodriveError(f"unknown {self._kind} '{name}'; {choices(name, self.names())}")
        try:
            return found.load()
        except (ImportError, AttributeError) as error:
            raise MyodriveError(
                f"{self._kind} '{name}' does not load ({error}); reinstall its package"
            ) from error
