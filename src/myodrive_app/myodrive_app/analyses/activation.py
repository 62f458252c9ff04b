"""The analysis `activation`, from its flags to its result and the saved ranges."""

from argparse import Namespace

from myodrive.analysis import Result
from myodrive.analysis.activation import analyse_activation
from myodrive.analysis.session import Session
from myodrive.errors import MyodriveError
from myodrive.setup.loading import revised
from myodrive.setup.loop import CommutatorSettings
from myodrive.setup.rig import EncoderSettings
from myodrive.signals.encoder import DEG_PER_S_PER_RPM
from myodrive_app.recordings.sources import Source
from myodrive_app.saving.profiles import update_profile, with_muscles


def activation(session: Session, source: Source, args: Namespace) -> Result:
    if args.muscle and len(args.muscle) != len(args.channel or ()):
        raise MyodriveError("give one --muscle for each --channel")
    result = analyse_activation(session, _encoder(source, args))
    for name, found in result["channels"].items() if args.json else ():
        source.remarks.extend(f"{name}: {text}" for text in found["remarks"])
    if args.save:
        source.remarks.extend(_save(result, source, args))
    return result


def _encoder(source: Source, args: Namespace) -> EncoderSettings:
    own = source.trial.setup.encoder if source.trial else None
    channel = source.besides[args.angle] if args.angle else own.channel if own else None
    if channel is None:
        raise MyodriveError("name the channel of the crank's angle with --angle")
    in_degrees = EncoderSettings(channel=channel, ramp_start=0, ramp_end=360)
    settings = own if own and own.channel == channel else in_degrees
    start, end = args.ramp or (settings.ramp_start, settings.ramp_end)
    offset_deg = (settings.offset_deg + (args.offset or 0)) % 360
    return revised(
        settings, "--ramp and --offset", ramp_start=start, ramp_end=end, offset_deg=offset_deg
    )


def _save(result: Result, source: Source, args: Namespace) -> list[str]:
    setup = source.trial.setup if source.trial else None
    if setup is None and args.offset is None:
        raise MyodriveError(
            "a profile's 0° is left top dead centre; give the --offset that makes it so, if only 0"
        )
    # The commutator brings every range forward again, and the pulses then fall where the EMG was.
    advance_s = (setup.commutator if setup else CommutatorSettings()).advance_s
    later_deg = round(result["cadence_rpm"] * DEG_PER_S_PER_RPM * advance_s)
    ranges = {}
    for name, (channel, found) in zip(
        args.muscle or result["channels"], result["channels"].items(), strict=True
    ):
        if found["start_deg"] is None or "noisy" in found["remarks"]:
            raise MyodriveError(f"'{channel}' shows no clear range; leave it out, or drop --save")
        ranges[name] = {key: (found[key] + later_deg) % 360 for key in ("start_deg", "stop_deg")}
    return [
        f"The saved ranges are {later_deg}° later, which an advance of {advance_s:g} s takes back.",
        update_profile(args.save, setup, lambda profile: with_muscles(profile, ranges)),
    ]
