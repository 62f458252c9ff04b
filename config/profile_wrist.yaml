# The form of a profile for the wrist: `myodrive calibrate SETUP --participant NAME --profile FILE`.
# These numbers are nobody's. Copy the file, set the limits, widths and highest current for the
# person, and only then remove `simulated`, which keeps this profile away from real stimulators.
participant: example
simulated: true
max_rate_hz: 30
max_train_s: 240  # the endurance test stimulates for 200 s on end
muscles:
  wrist_extensor:
    limits: {current_ma: 30, width_us: 300, charge_uc: 9, electrode_area_cm2: 7}
    pulse: {max_current_ma: 26, min_width_us: 300, max_width_us: 300}
    rest_rms_uv: 5
    max_rms_uv: 80
