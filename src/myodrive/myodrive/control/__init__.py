"""From drive to intensity, and from intensity and angle to pulses."""
