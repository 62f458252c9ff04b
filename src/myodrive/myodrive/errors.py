"""The one error type that users see."""

import difflib
from collections.abc import Iterable


class MyodriveError(Exception):
    """A mistake that the user can mend. The message is one line: the cause, then the fix."""


def choices(name: str, known: Iterable[str]) -> str:
    """Say what could have been meant by an unknown name."""
    names = list(known)
    by_lower_case = {n.lower(): n for n in names}
    if close := difflib.get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0.7):
        return f"did you mean '{by_lower_case[close[0]]}'?"
    return f"choose from {', '.join(names)}" if names else "there are none to choose from"
