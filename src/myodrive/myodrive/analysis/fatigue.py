"""Median frequency and coherence of interest, early against late."""

import numpy as np
from scipy.signal import welch

from myodrive.analysis import Result
from myodrive.analysis.coherence import interest
from myodrive.analysis.session import Session
from myodrive.errors import MyodriveError
from myodrive.measures.bursts import Burst, find_bursts
from myodrive.measures.median_frequency import median_frequency_hz

_COMPARED = 60  # bursts at each end, or a fifth of them if that is fewer
_FEWEST = 4
_SEGMENT_MS = 256
_MOSTLY_VALID = 0.9


def analyse_fatigue(session: Session) -> Result:
    result: Result = {
        "channels": {name: _channel(session, k) for k, name in enumerate(session.names)}
    }
    if len(session.names) == 2:
        pair = session.cleaned.emg
        bursts = find_bursts(pair[0], session.rate_hz)
        count = _compared(len(bursts))
        ends = {"first": bursts[:count], "last": bursts[-count:]}
        result["coherence"] = {
            end: interest(pair, part, session.rate_hz) for end, part in ends.items()
        }
    return result


def _compared(count: int) -> int:
    return max(min(_COMPARED, count // 5), 2)


def _channel(session: Session, row: int) -> Result:
    emg, valid, rate_hz = session.cleaned.emg[row], session.cleaned.valid[row], session.rate_hz
    spans, cut_into = find_bursts(emg, rate_hz), "bursts"
    if len(spans) < _FEWEST:  # a held contraction
        second = round(rate_hz)
        starts = range(0, len(emg) - second + 1, second)
        spans, cut_into = [Burst(k, k + second // 2, k + second) for k in starts], "seconds"

    length, points = session.samples(_SEGMENT_MS), []
    for span in spans:
        part = slice(span.start, span.stop)
        # Blanking would bend the spectrum.
        if valid[part].mean() > _MOSTLY_VALID and emg[part].any():
            segment = min(length, len(emg[part]))
            hz, power = welch(emg[part], rate_hz, nperseg=segment, nfft=length)
            points.append((span.peak / rate_hz, median_frequency_hz(hz, power), emg[part].std()))
    if len(points) < _FEWEST:
        raise MyodriveError(
            f"'{session.names[row]}' has under {_FEWEST} bursts or seconds of unstimulated EMG; "
            "for a stimulated muscle use `analyze mwave`"
        )
    time_s, median_hz, rms = np.array(points).T
    count = _compared(len(points))
    first_hz, last_hz = median_hz[:count].mean(), median_hz[-count:].mean()
    return {
        "cut_into": cut_into,
        "compared": count,
        "first_median_hz": first_hz,
        "last_median_hz": last_hz,
        "change_percent": 100 * (last_hz / first_hz - 1),
        "slope_hz_per_min": 60 * np.polyfit(time_s, median_hz, 1)[0],
        "stimulated_percent": 100 * session.cleaned.stimulated[row].mean(),
        "time_s": session.start_s + time_s,
        "median_hz": median_hz,
        "rms": rms,
    }
