"""myodrive analyze"""

import importlib
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from myodrive.analysis import Result
from myodrive.analysis.amplifier import analyse_amplifier
from myodrive.analysis.coherence import analyse_coherence
from myodrive.analysis.fatigue import analyse_fatigue
from myodrive.analysis.mwave import analyse_mwave, analyse_sweeps
from myodrive.analysis.session import Session
from myodrive.analysis.snr import analyse_snr
from myodrive.analysis.windows import analyse_windows
from myodrive.errors import MyodriveError
from myodrive.estimators.torque import EARLY_S, LATE_S
from myodrive.measures.mwave import BLANKING_MS
from myodrive.records import Floats, StimDelivered
from myodrive_app.results import image_path, present
from myodrive_app.sources import Request, Source, open_source, with_estimator
from myodrive_devices.files.sweeps import read_sweeps
from myodrive_ros.bags import Bag

# A volley to several muscles lasts longer than one pulse.
_TRIAL_BLANKING_MS = 5.0


def main(args: Namespace) -> int:
    image = image_path(args.plot, f"{args.file.stem}_{args.kind}", args.force, args.file)
    view = importlib.import_module(f"myodrive_app.views.{args.kind}")
    if args.kind == "mwave" and args.rate is None and (table := read_sweeps(args.file)):
        found = analyse_sweeps(
            table.time_ms, table.waves, table.intensity, (args.blanking or BLANKING_MS, args.end)
        )
        remark = "Read as sweeps: intensities across the top, ms down the side."
        present({"channels": {"sweeps": found}}, view, args, image, [remark])
        return 0
    besides = [getattr(args, name, None) for name in ("angle", "intensity", "torque")]
    with open_source(Request.of(args, *besides)) as source:
        result = _ANALYSES[args.kind](
            Session(source.chain, source.arrays(), source.start_s), source, args
        )
    present(result, view, args, image, source.remarks)
    return 0


def _coherence(session: Session, source: Source, args: Namespace) -> Result:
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


def _mwave(session: Session, source: Source, args: Namespace) -> Result:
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


def _snr(session: Session, source: Source, args: Namespace) -> Result:
    if bool(args.effort) != bool(args.relaxed):
        raise MyodriveError("give both --effort and --relaxed, or neither")
    chain = with_estimator(session.chain, args.estimator, args.option, args.mains)
    if not chain.stages()[1].gives_drive:
        raise MyodriveError(f"{chain.estimator.method} gives no drive; choose another --estimator")
    return analyse_snr(replace(session, chain=chain), args.effort or (), args.relaxed or ())


_ANALYSES: dict[str, Callable[[Session, Source, Namespace], Result]] = {
    "windows": lambda session, _, args: analyse_windows(session, args.window, args.blanking),
    "coherence": _coherence,
    "fatigue": lambda session, *_: analyse_fatigue(session),
    "mwave": _mwave,
    "snr": _snr,
    "amplifier": lambda session, *_: analyse_amplifier(session),
}
