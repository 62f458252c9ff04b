"""What the estimator knows of one channel, as one record that compiled code can change."""

from typing import Any

import numpy as np

BIN_RATE_HZ = 1000
"""Samples are averaged into bins of about this rate, since EMG has little above half of it."""

MOST_BINS = 100  # 65 ms, at the highest rate that is not averaged down
ORDER = 8  # of the autoregressive model of the EMG's spectrum
LEVELS = 40
TAUGHT, RECENT = 80, 368  # responses from a calibration, and from this trial
ROWS = TAUGHT + RECENT
HUM_HZ = (50.0, 60.0, 100.0, 120.0, 150.0, 180.0)
WINDOW_PERIODS = 32
TERMS = 5
"""Of the window: weighted voluntary power, its weight, the share judged, trust, evoked power."""

CHANNEL = np.dtype(
    [
        # The period that is open.
        ("start", "i8"),
        ("stimulated", "?"),
        ("charge", "f8", 2),  # as commanded for its pulse, and for the one before; NaN if unknown
        ("last_pulse", "i8"),
        ("out_of_step", "?"),  # the last period began at a neighbour's mark, and held this muscle's
        # The voluntary EMG.
        ("noise", "f8"),  # the variance of the white noise in a bin; 0 until it is known
        ("belief", "f8", LEVELS),  # the probability of each level
        ("peak", "f8"),  # the power of the strongest recent stretch without pulses
        ("lasting", "f8"),  # the power, followed slowly
        ("usual", "f8"),  # the power of the stronger recent efforts
        ("waited", "i8"),  # periods for which a sudden rise has not been believed
        ("lag_sums", "f8", ORDER + 1),
        ("correlation", "f8", MOST_BINS),
        ("whitener", "f8", (ORDER + 1, ORDER + 1)),  # a filter for each length of history
        # Each line of hum: its cosine and sine, and how uncertain those are.
        ("hum", "f8", (len(HUM_HZ), 2)),
        ("hum_variance", "f8", len(HUM_HZ)),
        # The responses. The bin comes first, so that all are compared at once.
        ("recorded", "f4", (MOST_BINS, ROWS)),
        ("voluntary", "f4", (ROWS, MOST_BINS)),  # the part of each that was taken for EMG
        ("lengths", "i8", ROWS),  # 0 for an empty row
        ("powers", "f8", ROWS),
        ("charges", "f8", (2, ROWS)),
        ("remembered", "i8"),
        # The last periods: the length of each, and then its terms of the window's means.
        ("window", "f8", (WINDOW_PERIODS, 1 + TERMS)),
        ("periods", "i8"),
        ("means", "f8", TERMS),
    ],
    align=True,
)

Channel = Any
"""One record of that type."""
