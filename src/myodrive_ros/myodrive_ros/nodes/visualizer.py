"""The loop's topics → joint_states, markers and robot_description for RViz, and plot/…"""

import math
import time
from typing import Any, TypeVar

from myodrive_msgs.msg import MusclePlot, TrialPlot
from rclpy.context import Context
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, String
from visualization_msgs.msg import MarkerArray

from myodrive.errors import MyodriveError
from myodrive.records import (
    MIN_CONFIDENCE,
    Crank,
    CrankForces,
    Drive,
    ErgotrainerState,
    Intensity,
    ProtocolState,
    Pulse,
    Readings,
    StimDelivered,
    StimState,
    Torque,
    trial_of,
)
from myodrive.safety.gate import ARMED, FAULT
from myodrive_ros import topics
from myodrive_ros.convert import to_record
from myodrive_ros.display.bodies import body_for
from myodrive_ros.display.markers import effort_marker, stimulation_marker
from myodrive_ros.graph import MESSAGES, best_effort, message_class
from myodrive_ros.nodes.base import Every, TrialNode
from myodrive_ros.trial import TrialPlan

R = TypeVar("R")

_SHOWN = (Crank, CrankForces, Drive, ErgotrainerState, Intensity, ProtocolState, Readings, Torque)
_PERIOD_S = 0.033
_STALE_S = 0.5
_PULSE_SHOWN_S = 0.12  # longer than the slowest train's period


class VisualizerNode(TrialNode):
    """Listens best effort, so it can never hold up the loop."""

    def __init__(self, name: str, plan: TrialPlan, context: Context) -> None:
        super().__init__(name, plan, context)
        setup = self.setup
        self._body = body_for(setup)
        if setup.encoder and setup.encoder.channel in self._body.joints_rad(None, None):
            raise MyodriveError(f"it publishes {setup.encoder.channel}; rename the encoder's joint")
        self._latest: dict[object, tuple[float, Any]] = {}
        for kind in (*_SHOWN, StimState, StimDelivered):
            self._keep_latest(kind)
        self._description = self.advertise(topics.DESCRIPTION)
        self._description.publish(String(data=self._body.urdf))
        self._joints = self.advertise(topics.JOINT_STATES)
        self._markers = self.advertise(topics.MARKERS)
        self._trial_plot = self.advertise(topics.TRIAL_PLOT)
        self._muscle_plots = [self.advertise(topics.MUSCLE_PLOTS.of(m)) for m in setup.muscles]
        self._sensor_plots = [self.advertise(topics.SENSOR_PLOTS.of(s)) for s in setup.sensors]
        self._period = Every(_PERIOD_S)

    def poll(self) -> float:
        if self._period.due():
            header = MESSAGES.header(time.time_ns())
            self._show_body(header)
            if drive := self._fresh(Drive):
                self._plot(header, drive)
        return self._period.left_s

    def _keep_latest(self, kind: type) -> None:
        def keep(message: Any) -> None:
            if trial_of(message) == self.plan.trial_id:
                key = message.pulse.channel if kind is StimDelivered else kind
                self._latest[key] = time.monotonic(), message

        topic = topics.TOPIC_OF[kind]
        self.create_subscription(message_class(topic.message), topic.name, keep, best_effort(8))

    def _fresh(self, kind: type[R], within_s: float = _STALE_S, key: object = None) -> R | None:
        heard_s, message = self._latest.get(key or kind, (math.nan, None))
        return to_record(kind, message) if time.monotonic() - heard_s < within_s else None

    def _pulses(self) -> list[Pulse | None]:
        outputs = (muscle.stim_channel for muscle in self.setup.muscles.values())
        latest = (self._fresh(StimDelivered, _PULSE_SHOWN_S, output) for output in outputs)
        return [delivered.pulse if delivered else None for delivered in latest]

    def _show_body(self, header: Any) -> None:
        crank, readings = self._fresh(Crank, math.inf), self._fresh(Readings, math.inf)
        sensed = [name for name, sensor in self.setup.sensors.items() if sensor.unit == "deg"]
        joints = self._body.joints_rad(
            _known(crank.angle_deg) if crank else None,
            _known(readings.value(sensed[0])) if readings and sensed else None,
        )
        self._joints.publish(JointState(header=header, name=[*joints], position=[*joints.values()]))
        if not self._markers.get_subscription_count():
            return
        intensity, size_m, markers = self._fresh(Intensity), self._body.size_m, []
        for k, (name, pulse) in enumerate(zip(self.setup.muscles, self._pulses(), strict=True)):
            place, most = self._body.place(name, k), self.setup.profile.muscles[name].pulse
            effort = _known(float(intensity.effort[k])) if intensity else None
            charge = (
                pulse.charge_uc * 1000 / most.max_current_ma / most.max_width_us if pulse else 0
            )
            markers += [
                effort_marker(k, place, size_m, effort),
                stimulation_marker(k, place, size_m, charge),
            ]
        self._markers.publish(MarkerArray(markers=markers))

    def _plot(self, header: Any, drive: Drive) -> None:
        intensity, readings = self._fresh(Intensity), self._fresh(Readings)
        for k, (plot, pulse) in enumerate(zip(self._muscle_plots, self._pulses(), strict=True)):
            trusted = drive.confidence[k] >= MIN_CONFIDENCE
            plot.publish(
                MusclePlot(
                    header=header,
                    drive_uv=float(drive.rms_v[k]) * 1e6 if trusted else math.nan,
                    confidence=float(drive.confidence[k]),
                    evoked_uv=float(drive.evoked_rms_v[k]) * 1e6,
                    hum_uv=float(drive.hum_rms_v[k]) * 1e6,
                    effort=float(intensity.effort[k]) if intensity else math.nan,
                    intensity=float(intensity.charge[k]) if intensity else math.nan,
                    current_ma=pulse.current_ma if pulse else 0.0,
                    width_us=pulse.width_us if pulse else 0.0,
                )
            )
        for plot, value in zip(
            self._sensor_plots, readings.values if readings else (), strict=False
        ):
            plot.publish(Float64(data=float(value)))
        self._trial_plot.publish(self._trial_scalars(header, drive.clock.time_s, readings))

    def _trial_scalars(self, header: Any, time_s: float, readings: Readings | None) -> Any:
        gate, step = self._fresh(StimState), self._fresh(ProtocolState)
        crank, torque = self._fresh(Crank), self._fresh(Torque)
        actual = math.nan
        if step and step.sensor and readings:
            actual = self.setup.profile.sensors[step.sensor].share(readings.value(step.sensor))
        return TrialPlot(
            header=header,
            time_s=time_s,
            armed=gate is not None and gate.state == ARMED,
            fault=gate is not None and gate.state == FAULT,
            angle_deg=getattr(crank, "angle_deg", math.nan),
            cadence_rpm=getattr(crank, "cadence_rpm", math.nan),
            power_w=getattr(self._fresh(ErgotrainerState), "power_w", math.nan),
            symmetry=getattr(self._fresh(CrankForces), "symmetry", math.nan),
            target=getattr(step, "target", math.nan),
            actual=actual,
            torque_nm=getattr(torque, "torque_nm", math.nan),
            fatigue=getattr(torque, "fatigue", math.nan),
        )


def _known(value: float) -> float | None:
    return value if math.isfinite(value) else None
