"""Every column of a study: the one source for the CSV, its dictionary, the pages and the manual."""

from collections.abc import Iterator
from dataclasses import dataclass

OWN = "UNIT"
"""Stands for the unit of a muscle's amplifier, or of a sensor."""

_SUFFIXES = {"µV": "uv", "nA": "na", "deg": "deg", "N": "n", "N·m": "nm"}


@dataclass(frozen=True)
class Column:
    key: str
    unit: str
    meaning: str
    label: str = ""  # on a page
    form: str = ".0f"

    def name(self, owner: str = "", unit: str = OWN) -> str:
        """In the CSV. `owner` is the muscle, the sensor or the check that it is about."""
        suffix = _SUFFIXES.get(unit, unit) if self.unit == OWN else ""
        return "_".join(filter(None, [owner, self.key, suffix]))

    def unit_for(self, own: str) -> str:
        return own if self.unit == OWN else self.unit

    def text(self, value: float | None) -> str:
        """For a page, with a dash where it is not known."""
        if value is None:
            return "–"
        text = format(value, self.form)
        return (text if float(text) else text.lstrip("+-")).replace("-", "−")


def _by_key(*columns: Column) -> dict[str, Column]:
    return {column.key: column for column in columns}


TRIAL = _by_key(
    Column("participant", "", "The pseudonym in the profile that was used. An import has none."),
    Column(
        "date",
        "",
        "When the recording began, in this machine's time zone. "
        "A bag from `simulate` has a date only if its folder's name has one.",
    ),
    Column("time", "", "The time of day at which it began."),
    Column("kind", "", "`session`, `calibration` or `import`."),
    Column("source", "", "`person`, `simulated`, or `partly simulated` if EMG or pulses were."),
    Column("session", "", "Counts the participant's sessions of this source, from 1."),
    Column("day", "", "The day of the first of those sessions is 1."),
    Column("week", "", "Days 1 to 7 are week 1."),
    Column("setup", "", "The setup's name."),
    Column("protocol", "", "The protocol's name."),
    Column("duration_min", "min", "The whole recording.", "Length", ".1f"),
    Column("armed_min", "min", "The time for which the gate was armed."),
    Column(
        "stimulated_min",
        "min",
        "The time with pulses on any muscle. A break of over 3 s does not count.",
        "Stimulated",
        ".1f",
    ),
    Column("pedalled_min", "min", "The time in which the crank turned at 5 rpm or more."),
    Column("revolutions", "", "Forward turns of the crank, also by motor."),
    Column(
        "distance_km",
        "km",
        "Those turns, times the setup's `ergotrainer.metres_per_turn`.",
        "Distance",
        ".2f",
    ),
    Column("mean_cadence_rpm", "rpm", "Over `pedalled_min`.", "Mean cadence"),
    Column("motor", "", "Whether the setup or its protocol used a motor."),
    Column(
        "work_kj",
        "kJ",
        "The ergometer's power, summed over `pedalled_min`. "
        "It is negative if the motor put in more than the rider.",
        "Work",
        ".2f",
    ),
    Column("mean_power_w", "W", "`work_kj` over `pedalled_min`.", "Mean power", ".1f"),
    Column(
        "active_work_kj",
        "kJ",
        "`work_kj`, plus what it took to move the relaxed legs. It needs passive turns by motor.",
        "Active work",
        ".2f",
    ),
    Column(
        "symmetry",
        "",
        "Of the legs' active work: (right − left) / (right + left). 0 is even, and −1 all left.",
        "Symmetry",
        "+.2f",
    ),
    Column("symmetry_method", "", "`crank forces`, or the coarser `half turns`."),
    Column(
        "voluntary_work_percent",
        "%",
        "The share of the active work that the rider would have done without pulses.",
        "Voluntary work",
    ),
    Column("voluntary_work_error_percent", "%", "Its uncertainty either way, in points."),
    Column("voluntary_work_method", "", "`skipped turns`, `separate steps` or `no pulses`."),
    Column("charge_mc", "mC", "Of all acknowledged pulses, counting one phase.", "Charge", ".1f"),
    Column("overall_trim_percent", "%", "The overall trim at the end.", "Overall trim"),
    Column("pauses", "", "Stops and faults after which it was armed again.", "Pauses"),
    Column("paused_min", "min", "The length of those pauses together."),
    Column("spasms", "", "Faults caused by a spasm. Empty if it was never armed.", "Spasms"),
    Column("faults", "", "All faults, with the spasms.", "Faults"),
    Column("fault_causes", "", "The cause of each, in order, separated by spaces."),
    Column("gaps", "", "Breaks in the recorded samples.", "Gaps"),
    Column("pulses_dropped", "", "Pulses that the gate withheld as late.", "Pulses dropped"),
    Column("steps_done", "", "The protocol's steps that came to their end."),
    Column("steps_planned", "", "All of the protocol's steps."),
    Column("ended_by_fatigue", "", "Whether the protocol ended the work early, on fatigue."),
    Column("estimator", "", "The estimator's name."),
    Column("law", "", "The control law, if a step used it."),
    Column("pulse_rate_hz", "Hz", "Empty for pulses at crank angles."),
    Column("profile_revision", "", "The revision of the profile that was used."),
    Column("calibrated_on", "", "The date of that profile's calibration."),
    Column(
        "recalibrated",
        "",
        "Whether that date, or a muscle's full drive or comfort limit, differs from the "
        "participant's last session with that muscle.",
    ),
)

MUSCLE = _by_key(
    Column("pulses", "", "The pulses that the stimulator acknowledged.", "Pulses"),
    Column("charge_mc", "mC", "Their charge, counting one phase.", "Charge", ".1f"),
    Column("mean_ma", "mA", "Their mean current.", "Mean current"),
    Column("peak_ma", "mA", "Their highest current.", "Peak current"),
    Column(
        "drive",
        OWN,
        "Mean voluntary EMG (RMS), without waiting, pauses and steps that ask for rest. "
        "It includes the noise. Empty if half or more of it could not be trusted.",
        "Voluntary drive",
        ".1f",
    ),
    Column(
        "effort_percent",
        "%",
        "The same, from 0 at the calibration's rest to 100 at its full drive.",
        "Effort",
    ),
    Column("trim_percent", "%", "The muscle's own trim at the end.", "Trim"),
    Column(
        "m_wave_loss_percent",
        "%",
        "Fatigue as last measured, if the protocol watches for it.",
        "M-wave loss",
    ),
    Column("logged_spasms", "", "Spasms in a trial that only logs them.", "Logged spasms"),
    Column("full_drive", OWN, "The profile's drive at full effort."),
    Column("comfort_ma", "mA", "The profile's current at full intensity."),
)


def _tracking(mode: str) -> Iterator[Column]:
    yield Column(f"{mode}_steps", "", f"The {mode} steps with a target that came to their end.")
    yield Column(f"{mode}_peak", OWN, "The mean of those steps' peaks.", "Peak", ".1f")
    yield Column(f"{mode}_rms_error", OWN, "From the target, in those steps.", "RMS error", ".1f")
    yield Column(f"{mode}_in_range_percent", "%", "Their time within the margin.", "In range")


MODES = ("unassisted", "assisted")
SENSOR = _by_key(
    Column("lowest", OWN, "The lowest mean over 0.2 s in the whole trial.", "Lowest", ".1f"),
    Column("highest", OWN, "The highest such mean.", "Highest", ".1f"),
    *(column for mode in MODES for column in _tracking(mode)),
)

MOMENTS = ("before", "after")
CHECK = _by_key(
    Column("operator", "", "The operator's initials."),
    Column("pain", "", "From 0, none, to 10, the worst.", "Pain"),
    Column("skin", "", "Under the electrodes: `intact`, `red` or `broken`."),
    Column("systolic_mmhg", "mmHg", "Systolic blood pressure."),
    Column("diastolic_mmhg", "mmHg", "Diastolic blood pressure."),
    Column("remark", "", "The operator's remark."),
)

BAG = _by_key(
    Column("cut_short", "", "Whether the bag lacks its end. The figures then cover the rest."),
    Column("imported_from", "", "The file that an import was made from."),
    Column("bag", "", "The bag's folder, below the one that was searched."),
)


def reference() -> str:
    """The data dictionary, as the manual has it."""
    groups = ("", TRIAL), ("MUSCLE", MUSCLE), ("SENSOR", SENSOR), ("WHEN", CHECK), ("", BAG)
    rows = [
        f"| `{column.name(owner)}` | {column.unit} | {column.meaning} |\n"
        for owner, columns in groups
        for column in columns.values()
    ]
    return "".join(["| Column | Unit | Meaning |\n|---|---|---|\n", *rows])


if __name__ == "__main__":
    print(reference(), end="")
