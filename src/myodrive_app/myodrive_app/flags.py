"""Flags that several commands take, and the readers of their values."""

import argparse
from collections.abc import Callable
from typing import Any

Flag = Callable[[argparse.ArgumentParser], object]
"""Adds itself to a parser."""


def flag(name: str, meaning: str, **options: Any) -> Flag:
    return lambda parser: parser.add_argument(name, help=meaning, **options)


def milliseconds(text: str) -> float:
    if not 1 <= float(text) <= 200:
        raise argparse.ArgumentTypeError(f"{text} is not from 1 to 200 ms")
    return float(text)


def span(text: str) -> tuple[float, float]:
    try:
        start, stop = map(float, text.split(":"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is not two numbers such as 80:84") from None
    return start, stop


ESTIMATOR = flag("--estimator", "default: learning, or the bag's own", metavar="E")
OPTION = flag("--option", "of the estimator", action="append", default=[], metavar="KEY=VALUE")
MAINS = flag("--mains", "in Hz (default: 50)", type=int, choices=(50, 60))
