"""What the operator has asked to run, and everything that must hold before it may."""

import json

from pydantic import BaseModel

from myodrive.errors import MyodriveError
from myodrive.setup import Setup, load_setup
from myodrive.setup.loading import revised
from myodrive.setup.loop import DEFAULT_METHOD
from myodrive.setup.profile import MuscleProfile
from myodrive.setup.rig import spoken
from myodrive_app.home.catalogue import Rig, load_rig, protocols_for
from myodrive_app.home.forms import Form
from myodrive_app.home.limits import highest_current_ma
from myodrive_app.home.logbook import Entry, Event, Task
from myodrive_app.home.participants import Participant, copied_from
from myodrive_app.home.screening import objection
from myodrive_app.saving.profiles import with_muscles
from myodrive_app.study.checks import Check

NO_PROTOCOL = "none"


class Order(BaseModel):
    task: Task
    participant: str
    version: str
    """Of the profile that the operator saw."""
    setup: str
    protocol: str = ""
    """The setup's own if empty."""
    duration_s: float | None = None
    ceilings_ma: dict[str, float] = {}
    unattended: bool = False
    """A simulated person is calibrated without processes or console, which is faster."""
    before: Check | None = None

    @classmethod
    def from_form(cls, task: Task, participant: Participant, rig: Rig, form: Form) -> "Order":
        if reason := obstacle(task, participant, rig):
            raise MyodriveError(reason)
        order = cls(
            task=task, participant=participant.name, version=form.text("version"), setup=rig.source
        )
        if task == "rig_check":
            return order
        if not form.ticked("unchanged"):
            raise MyodriveError("confirm that the screening still holds, or go through it again")
        order.before = form.check()
        if order.before.skin == "broken":
            raise MyodriveError("broken skin must not be stimulated; wait until it has healed")
        if task == "calibration":
            order.ceilings_ma = _ceilings_ma(participant, rig, form)
            order.unattended = form.ticked("unattended") and rig.parts.simulated
        else:
            order.protocol = form.text("protocol")
            minutes = form.number("minutes", "the time limit", 0.05, 1440)
            order.duration_s = minutes and 60 * minutes
        return order

    def entry(self, event: Event, **facts: object) -> Entry:
        operator = self.before.operator if self.before else ""
        own = {"task": self.task, "setup": self.setup, "protocol": self.protocol}
        return Entry.model_validate({"event": event, "operator": operator} | own | facts)

    def checked_setup(self) -> Setup:
        """From the files as they are now. The trial's own process calls it once more."""
        participant, rig = Participant.read(self.participant), load_rig(self.setup)
        participant.refuse_stale(self.version)
        if reason := obstacle(self.task, participant, rig):
            raise MyodriveError(reason)
        if self.task == "session":
            return session_setup(participant, rig, self.protocol, self.duration_s)
        if self.task == "rig_check":
            return load_setup(rig.source, ["protocol=null"], participant.path)
        changes = ["protocol=null", "simulation.makes_marks=true"]
        setup = load_setup(rig.source, changes, participant.path, usual_method=DEFAULT_METHOD)
        # A ramp ends at the highest current of a muscle that has no calibration.
        ramps = {
            name: {
                "pulse": dict(setup.profile.muscles[name].pulse)
                | {"min_current_ma": 0, "max_current_ma": self.ceilings_ma[name]},
                "calibration": None,
            }
            for name in setup.muscles
        }
        profile = revised(setup.profile, "the ceilings", **with_muscles(setup.profile, ramps))
        return revised(setup, "the ceilings", profile=profile)


def obstacle(task: Task, participant: Participant, rig: Rig) -> str | None:
    """The first thing that stands in the task's way."""
    if mismatch := participant.mismatch(rig):
        return mismatch
    if muscles := participant.without_limits(rig):
        return f"there are no limits for the {spoken(muscles[0])}; enter them first"
    if reason := objection(participant.screening):
        return reason
    if task == "session" and (muscles := participant.uncalibrated(rig)):
        return f"the {spoken(muscles[0])} of {participant.name} is not calibrated; calibrate first"
    if task == "session" and (other := copied_from(participant)):
        return f"this profile has the same calibration as that of {other}; calibrate anew"
    return None


def session_setup(
    participant: Participant, rig: Rig, protocol: str, duration_s: float | None = None
) -> Setup:
    changes = [] if duration_s is None else [f"duration_s={duration_s!r}"]
    if protocol == NO_PROTOCOL:
        changes.append("protocol=null")
    elif protocol in protocols_for(rig):
        changes.append(f"protocol={json.dumps(protocol, ensure_ascii=False)}")
    elif protocol:
        raise MyodriveError(f"this rig has no protocol '{protocol:.64}'; choose another")
    return load_setup(rig.source, changes, participant.path)


def highest_ceiling_ma(muscle: MuscleProfile) -> float:
    by_charge_ma = highest_current_ma(muscle.limits.charge_uc, muscle.pulse.max_width_us)
    return min(muscle.limits.current_ma, by_charge_ma)


def _ceilings_ma(participant: Participant, rig: Rig, form: Form) -> dict[str, float]:
    assert participant.profile
    ceilings_ma = {}
    for name in rig.parts.muscles:
        label, muscle = f"the ceiling of the {spoken(name)}", participant.profile.muscles[name]
        if not (ceiling_ma := form.number(f"{name}.ceiling", label, 1, highest_ceiling_ma(muscle))):
            raise MyodriveError(f"{label} is missing; say where its ramp is to end")
        ceilings_ma[name] = ceiling_ma
    return ceilings_ma
