"""Charge control: one number sets both current and width."""

import math

from myodrive.setup.profile import PulseRange


def current_and_width(charge: float, pulses: PulseRange) -> tuple[float, float]:
    """Current in mA and width in µs for a normalised charge from 0 to 1.

    Both grow with its square root, so their product grows about in step with it.
    """
    share = math.sqrt(charge)

    def between(low: float, high: float) -> float:
        return min(high, low + (high - low) * share)  # rounding must not pass the maximum

    return (
        between(pulses.min_current_ma, pulses.max_current_ma),
        between(pulses.min_width_us, pulses.max_width_us),
    )
