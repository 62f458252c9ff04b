"""What an operator should do about each fault, before resetting it."""

_BEYOND_THE_PROFILE = (
    "The loop asked for more than the profile allows. End the trial, and check the law, the "
    "pulse range and the limits."
)
_CRANK = "Check the rider's legs, the pedals and the encoder"

ADVICE = {
    "loose_electrode": "Press the EMG and reference electrodes back on, until the hum is gone.",
    "saturation": "Check the electrodes and the sync line, or lower the amplifier's gain.",
    "no_signal": "Check the muscle's EMG cable, and that the amplifier is on.",
    "interference": "Move or switch off nearby apparatus, and check the reference electrode.",
    "wrong_gain": "End the trial, and correct emg_amplifier.gain or the amplifier's own setting.",
    "swapped_leads": "Move the leads as the message says, while stimulation is off.",
    "against_the_stroke": "End the trial. With the left crank straight up, the angle must read 0°.",
    "stray_marks": "Plug the sync line back in, and keep it away from mains cables.",
    "spasm": "Wait until the muscle has relaxed.",
    "pulses_unseen": "Check the sync line and the stimulation electrodes.",
    "crank_stalled": f"{_CRANK}. Lower the load, and help the crank to turn.",
    "crank_reversed": f"{_CRANK}: a spasm may have turned it back.",
    "crank_racing": "Let the crank slow down, and raise the load.",
    "fatigue_limit": "The muscle has tired. End the trial, and let the person rest.",
    "no_response": "Check the stimulation electrodes, and that the muscle twitches.",
    "no_force": "Check the crank sensors' cables and supply.",
    "too_long": "Let the person rest.",
    "current_limit": _BEYOND_THE_PROFILE,
    "width_limit": _BEYOND_THE_PROFILE,
    "charge_limit": _BEYOND_THE_PROFILE,
    "rate_limit": _BEYOND_THE_PROFILE,
    "density_limit": _BEYOND_THE_PROFILE,
    "invalid_value": "A stage gave an impossible value. End the trial, and keep its bag.",
    "gap": "Close other programs, and check the DAQ's cable.",
    "stale_input": "Close other programs. If it comes again, end the trial and start anew.",
    "foreign_command": "End any other trial or bag that plays on this ROS domain.",
    "device_error": "Check the stimulator's cable, power, electrodes and emergency stop.",
}


def advice(cause: str) -> str:
    """A plug-in may raise a cause of its own."""
    return ADVICE.get(cause, "See to the person, and remove the cause.")
