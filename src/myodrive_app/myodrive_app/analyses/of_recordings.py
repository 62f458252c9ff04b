"""The analyses that take any recording, from their flags to their results."""

from argparse import Namespace
from dataclasses import replace

import numpy as np

from myodrive.analysis import Result
from myodrive.analysis.amplifier import analyse_amplifier
from myodrive.analysis.coherence import analyse_coherence
from myodrive.analysis.fatigue import analyse_fatigue
from myodrive.analysis.mwave import analyse_mwave, analyse_sweeps
from myodrive.analysis.session import Session, hum_remarks
from myodrive.analysis.snr import analyse_snr
from myodrive.analysis.windows import analyse_windows
from myodrive.errors import MyodriveError
from myodrive.estimators.torque import EARLY_S, LATE_S
from myodrive.files.sweeps import read_sweeps
from myodrive.measures.mwave import BLANKING_MS
from myodrive.records import Floats, StimDelivered
from myodrive_app.analyses.registry import Kind
from myodrive_app.recordings.sources import Request, Source, open_source, with_estimator
from myodrive_ros.bags import Bag

# A volley to several muscles lasts longer than one pulse.
_TRIAL_BLANKING_MS = 5.0


def run(kind: Kind, args: Namespace) -> tuple[Result, list[str]]:
    """The result, and remarks on it."""
    if kind.tries_first and (found := kind.tries_first(args)):
        return found[0], [found[1]]
    besides = [getattr(args, name, None) for name in ("angle", "intensity", "torque")]
    with open_source(Request.of(args, *besides)) as source:
        session = Session(source.chain, source.arrays(), source.start_s)
        result = kind.analyse(session, source, args)
        return result | {"emg_unit": _emg_unit(source)}, source.remarks


def _emg_unit(source: Source) -> str | None:
    """Only a trial's is known. The loop carries a current amplifier's 1 mA as 1 V."""
    return {"V": "V", "A": "mA"}[source.chain.amplifier.unit] if source.trial else None


def windows(session: Session, source: Source, args: Namespace) -> Result:
    source.remarks.extend(hum_remarks(session))
    return analyse_windows(session, args.window, args.blanking)


def fatigue(session: Session, source: Source, _args: Namespace) -> Result:
    source.remarks.extend(hum_remarks(session))
    muscles = source.trial.setup.profile.muscles if source.trial else {}
    return analyse_fatigue(session, {name: 1e-6 * m.rest_rms_uv for name, m in muscles.items()})


def amplifier(session: Session, _source: Source, _args: Namespace) -> Result:
    return analyse_amplifier(session)


def sweeps(args: Namespace) -> tuple[Result, str] | None:
    if args.rate is not None or not (table := read_sweeps(args.file)):
        return None
    window_ms = args.blanking or BLANKING_MS, args.end
    found = analyse_sweeps(table.time_ms, table.waves, table.intensity, window_ms)
    remark = "Read as sweeps: intensities across the top, ms down the side."
    return {"channels": {"sweeps": found}}, remark


def coherence(session: Session, source: Source, args: Namespace) -> Result:
    source.remarks.extend(hum_remarks(session))
    if args.range is None:
        if args.angle:
            raise MyodriveError("--angle needs the angles to pool; add --range START:STOP")
        return analyse_coherence(session)
    if args.angle:
        angle_deg = session.recorded[source.besides[args.angle]]
    elif source.trial and (encoder := source.trial.setup.encoder):
        angle_deg = encoder.angle_deg(session.recorded[encoder.channel])
    else:
        raise MyodriveError("--range needs the crank angle; name its channel with --angle")
    start_deg, stop_deg = args.range
    return analyse_coherence(
        session, (angle_deg - start_deg) % 360 < ((stop_deg - start_deg) % 360 or 360)
    )


def mwave(session: Session, source: Source, args: Namespace) -> Result:
    intensity, torque = (
        session.recorded[source.besides[name]] if name else None
        for name in (args.intensity, args.torque)
    )
    blanking_ms = args.blanking or (_TRIAL_BLANKING_MS if source.trial else BLANKING_MS)
    channels = {}
    for name in session.names:
        own = intensity
        if own is None and source.trial and name in source.trial.setup.muscles:
            own = _delivered_charge_uc(source.trial, session, name)
        channels[name] = analyse_mwave(session, name, own, torque, (blanking_ms, args.end))
        channels[name]["intensity_unit"] = "µC" if own is not intensity else None
    return {"channels": channels}


def _delivered_charge_uc(bag: Bag, session: Session, muscle: str) -> Floats:
    """By sample: the charge of the pulse that this muscle got about then, or NaN."""
    charge_uc = np.full(session.emg.emg_v.shape[1], np.nan)
    before, after = session.samples(1000 * EARLY_S), session.samples(1000 * LATE_S)
    for delivered in bag.records(StimDelivered):
        if delivered.pulse.channel == bag.setup.muscles[muscle].stim_channel:
            index = round(delivered.pulse.time_s * session.rate_hz)
            charge_uc[max(index - before, 0) : index + after] = delivered.pulse.charge_uc
    return charge_uc


def snr(session: Session, source: Source, args: Namespace) -> Result:
    if bool(args.effort) != bool(args.relaxed):
        raise MyodriveError("give both --effort and --relaxed, or neither")
    chain = with_estimator(session.chain, args.estimator, args.option, args.mains)
    if not chain.stages()[1].gives_drive:
        raise MyodriveError(f"{chain.estimator.method} gives no drive; choose another --estimator")
    session = replace(session, chain=chain)
    source.remarks.extend(hum_remarks(session))
    return analyse_snr(session, args.effort or (), args.relaxed or ())
