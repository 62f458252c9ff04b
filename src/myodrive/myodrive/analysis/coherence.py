"""Coherence between two muscles over a whole recording."""

import numpy as np

from myodrive.analysis import Result
from myodrive.analysis.session import Session, sweeps
from myodrive.errors import MyodriveError
from myodrive.estimators.cleaned import Cleaned
from myodrive.measures.bursts import Burst, find_bursts
from myodrive.measures.coherence import BETA_HZ, BURST_S, burst_coherence, segment_coherence
from myodrive.measures.pooling import CoActivation, PooledCoherence
from myodrive.records import Floats, Marks, step_samples

_FEWEST_SEGMENTS = 4
_FEWEST_BURSTS = 4
_SHOWN_HZ = 250


def analyse_coherence(session: Session, active: Marks | None = None) -> Result:
    """`active` marks the samples to pool; without it, those where both muscles work."""
    if len(session.names) != 2:
        raise MyodriveError(
            f"coherence needs two channels; name two of {', '.join(session.names)} with --channel"
        )
    cleaned = session.cleaned
    pool, segments = _pooled(cleaned, session.rate_hz, active, ~np.logical_or(*session.humming))
    if len(segments) < _FEWEST_SEGMENTS:
        raise MyodriveError(
            "the two muscles work together for under a second"
            f"{' free of mains hum' if session.humming.any() else ''}; give more or others"
        )
    spectra = pool.spectra()
    baseline = segment_coherence(
        np.array(segments), session.rate_hz, shuffled=True, even=pool.stimulated
    )
    shown = spectra.hz <= _SHOWN_HZ
    lags_ms, cumulant = spectra.cumulant()
    bursts = shared_bursts(session)
    return {
        "channels": session.names,
        "segments": spectra.segments,
        "limit": spectra.limit,
        "a_beta_hz": spectra.area(*BETA_HZ),
        "a_sub_hz": spectra.area(*BETA_HZ, above=spectra.limit),
        "baseline_a_beta_hz": baseline.area(*BETA_HZ),
        "baseline_a_sub_hz": baseline.area(*BETA_HZ, above=spectra.limit),
        "pulse_lines_hz": spectra.hz[shown & spectra.pulse_lines & (spectra.hz > 0)],
        **interest(cleaned.emg, bursts, session.rate_hz),
        "evened": pool.stimulated,
        "hz": spectra.hz[shown],
        "power": spectra.auto[:, shown],
        "coherence": spectra.coherence[shown],
        "baseline": baseline.coherence[shown],
        "phase_rad": spectra.phase_rad[shown],
        "lag_ms": lags_ms,
        "cumulant": cumulant,
    }


def shared_bursts(session: Session) -> list[Burst]:
    """Those of the first channel, unless either channel hums during them."""
    half, lost = round(BURST_S * session.rate_hz / 2), session.humming
    bursts = find_bursts(session.cleaned.emg[0], session.rate_hz)
    return [b for b in bursts if not lost[:, max(b.peak - half, 0) : b.peak + half].any()]


def interest(pair: Floats, bursts: list[Burst], rate_hz: float) -> Result:
    """Coherence of interest over these bursts, beside that of bursts paired across time."""
    half = round(BURST_S * rate_hz / 2)
    peaks = np.array([burst.peak for burst in bursts], np.intp)
    cut = np.stack([sweeps(emg, peaks, half, half)[0] for emg in pair], axis=1)
    real, baseline = (
        burst_coherence(cut, rate_hz, shuffled).interest_percent()
        if len(cut) >= _FEWEST_BURSTS
        else None
        for shuffled in (False, True)
    )
    return {"bursts": len(cut), "interest_percent": real, "baseline_interest_percent": baseline}


def _pooled(
    cleaned: Cleaned, rate_hz: float, active: Marks | None, free_of_hum: Marks
) -> tuple[PooledCoherence, list[Floats]]:
    pool, gate, step = PooledCoherence(rate_hz), CoActivation(), step_samples(rate_hz)
    segments = []
    for start in range(0, cleaned.emg.shape[1], step):
        now = cleaned[:, start : start + step]
        wanted = gate(now.emg) if active is None else bool(active[start])
        segment = pool.update(now.rectified, now.plain, now.pulse, wanted and free_of_hum[start])
        if segment is not None:
            segments.append(segment)
    return pool, segments
