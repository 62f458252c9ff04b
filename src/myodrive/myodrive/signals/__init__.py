"""From the converter's samples to EMG, pulses and crank angle."""
