"""Offline analyses. Each takes a `Session` and gives a result that JSON can hold."""

from typing import Any

Result = dict[str, Any]
