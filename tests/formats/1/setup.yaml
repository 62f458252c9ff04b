format_version: 1
name: shared_electrodes
description: The rig of Shalaby et al., with a motor and crank forces, and a simulated
  rider.
duration_s: null
muscles:
  quadriceps_left:
    emg_channel: ai0
    follows: null
    stim_channel: 1
  hamstrings_left:
    emg_channel: ai1
    follows: null
    stim_channel: 2
  quadriceps_right:
    emg_channel: ai2
    follows: null
    stim_channel: 3
  hamstrings_right:
    emg_channel: ai3
    follows: null
    stim_channel: 4
daq:
  driver: simulated
  port: null
  rate_hz: 2000.0
  block_ms: 10.0
  options: {}
encoder:
  driver: analog
  port: null
  latency_ms: 0.0
  channel: ai4
  ramp_start: 5.0
  ramp_end: 0.0
  offset_deg: 0.0
sensors: {}
crank_forces:
  left:
    channels:
    - ai6
    - ai7
    scale_n:
    - 98.0
    - 104.0
    zero:
    - 0.12
    - -0.05
    rotation_deg: 4.0
    crank_m: 0.17
  right:
    channels:
    - ai8
    - ai9
    scale_n:
    - 103.0
    - 95.0
    zero:
    - -0.08
    - 0.2
    rotation_deg: -3.0
    crank_m: 0.17
panel:
  button_channel: null
  tones: false
emg_amplifier:
  front_end: shared_electrode
  gain: 1000.0
  unit: V
  band_hz:
  - 35.0
  - 700.0
  dead_time_ms: 9.0
  rail: 5.5
  highpass_hz: 10.0
  mains_hz: 50
  sync_channel: ai5
  sync_threshold: 0.5
estimator:
  method: highpass_mute
  blanking_ms: null
  options: {}
controller:
  law: fixed
  pooled: true
  threshold: 0.2
  gain: 1.0
  smoothing_s: 0.25
  evoked_leak: null
  options: {}
commutator:
  mode: continuous
  rate_hz: 20.0
  jitter: 0.2
  angles_deg: []
  doublet_ms: 10.0
  skipped_turns: 0.0
  blanking_lead_ms: 1.0
  mains_locked: false
  advance_s: 0.2
  ramp_deg: 50.0
  lead_ms: 50.0
stimulator:
  driver: emulated
  emulates: rehastim1
  port: null
  options: {}
  markers: null
  dummy_load: false
ergotrainer:
  driver: simulated
  port: null
  options: {}
  mode: cadence
  level: 3.0
  power_w: 10.0
  cadence_rpm: 30.0
exoskeleton: null
safety:
  stop_channel: null
  min_cadence_rpm: 10.0
  max_cadence_rpm: 90.0
  spasm_effort: 3.0
  loose_hum_uv: 500.0
graph:
  hosts: null
  reach: local
  restart_s: 20.0
  isolate: false
  record: true
  visualizer: false
console:
  port: 0
  open_browser: true
simulation:
  seed: 0
  effort:
  - - 0.0
    - 0.0
  repeat: true
  start_cadence_rpm: 0.0
  flywheel_kg_m2: 3.0
  start_fatigue: 0.0
  grade: 2
  able_bodied: false
  right_strength: 1.0
  voluntary_rms_uv: null
  motor_units: null
  tracking_gain: 0.8
  exoskeleton: false
  makes_marks: false
  m_wave_mv: 5.0
  noise_rms_uv: 4.0
  hum_rms_uv: 10.0
  crosstalk: 0.0
  encoder_freezes_per_min: 90.0
  mishaps: []
protocol:
  name: tests_a_to_e
  description: About 15 turns each of passive, voluntary and stimulated cycling, at
    30 rpm by motor.
  seed: null
  patience_s: 300.0
  blocks:
  - steps:
    - name: passive
      duration_s: 34.0
      instruction: Relax and let the motor work.
      stimulation: none
      muscles: []
      intensity: []
      peak_ma: null
      rise_ma: null
      bursts_s: null
      effort: 0.0
      isometric: false
      sensor: null
      target: []
      margin: 0.1
      level: null
      power_w: null
      peak_share: null
      motor_rpm: 30.0
      cadence_rpm: null
      exhausted_rpm: null
      metronome_hz: null
      feedback: false
      weight_kg: null
      marks: []
    - name: A
      duration_s: 34.0
      instruction: Pedal along.
      stimulation: none
      muscles: []
      intensity: []
      peak_ma: null
      rise_ma: null
      bursts_s: null
      effort: 0.8
      isometric: false
      sensor: null
      target: []
      margin: 0.1
      level: null
      power_w: null
      peak_share: null
      motor_rpm: 30.0
      cadence_rpm: null
      exhausted_rpm: null
      metronome_hz: null
      feedback: false
      weight_kg: null
      marks: []
    - name: B
      duration_s: 34.0
      instruction: Relax and let the motor work.
      stimulation: preset
      muscles: []
      intensity:
      - - 0.0
        - 0.7071
      peak_ma: null
      rise_ma: null
      bursts_s: null
      effort: 0.0
      isometric: false
      sensor: null
      target: []
      margin: 0.1
      level: null
      power_w: null
      peak_share: null
      motor_rpm: 30.0
      cadence_rpm: null
      exhausted_rpm: null
      metronome_hz: null
      feedback: false
      weight_kg: null
      marks: []
    - name: C
      duration_s: 34.0
      instruction: Pedal along.
      stimulation: preset
      muscles: []
      intensity:
      - - 0.0
        - 0.7071
      peak_ma: null
      rise_ma: null
      bursts_s: null
      effort: 0.8
      isometric: false
      sensor: null
      target: []
      margin: 0.1
      level: null
      power_w: null
      peak_share: null
      motor_rpm: 30.0
      cadence_rpm: null
      exhausted_rpm: null
      metronome_hz: null
      feedback: false
      weight_kg: null
      marks: []
    - name: D
      duration_s: 34.0
      instruction: Relax and let the motor work.
      stimulation: preset
      muscles: []
      intensity:
      - - 0.0
        - 1.0
      peak_ma: null
      rise_ma: null
      bursts_s: null
      effort: 0.0
      isometric: false
      sensor: null
      target: []
      margin: 0.1
      level: null
      power_w: null
      peak_share: null
      motor_rpm: 30.0
      cadence_rpm: null
      exhausted_rpm: null
      metronome_hz: null
      feedback: false
      weight_kg: null
      marks: []
    - name: E
      duration_s: 34.0
      instruction: Pedal along.
      stimulation: preset
      muscles: []
      intensity:
      - - 0.0
        - 1.0
      peak_ma: null
      rise_ma: null
      bursts_s: null
      effort: 0.8
      isometric: false
      sensor: null
      target: []
      margin: 0.1
      level: null
      power_w: null
      peak_share: null
      motor_rpm: 30.0
      cadence_rpm: null
      exhausted_rpm: null
      metronome_hz: null
      feedback: false
      weight_kg: null
      marks: []
    repeat: 1
    shuffle: false
    rest_s: 0.0
profile:
  format_version: 1
  participant: simulated-rider
  revision: 0
  simulated: true
  max_rate_hz: 50.0
  min_doublet_ms: null
  max_density_ma_per_cm2: 2.0
  max_rise_uc_per_s: 40.0
  max_train_s: 5.0
  max_armed_s: 3600.0
  muscles:
    quadriceps_left:
      limits:
        current_ma: 50.0
        width_us: 500.0
        charge_uc: 25.0
        electrode_area_cm2: 97.0
      pulse:
        min_current_ma: 0.0
        max_current_ma: 50.0
        min_width_us: 100.0
        max_width_us: 500.0
      start_deg: 355.0
      stop_deg: 155.0
      rest_rms_uv: 4.0
      max_rms_uv: 80.0
      calibration: null
      torque: null
    hamstrings_left:
      limits:
        current_ma: 50.0
        width_us: 500.0
        charge_uc: 25.0
        electrode_area_cm2: 97.0
      pulse:
        min_current_ma: 0.0
        max_current_ma: 50.0
        min_width_us: 100.0
        max_width_us: 500.0
      start_deg: 115.0
      stop_deg: 265.0
      rest_rms_uv: 4.0
      max_rms_uv: 80.0
      calibration: null
      torque: null
    quadriceps_right:
      limits:
        current_ma: 50.0
        width_us: 500.0
        charge_uc: 25.0
        electrode_area_cm2: 97.0
      pulse:
        min_current_ma: 0.0
        max_current_ma: 50.0
        min_width_us: 100.0
        max_width_us: 500.0
      start_deg: 175.0
      stop_deg: 335.0
      rest_rms_uv: 4.0
      max_rms_uv: 80.0
      calibration: null
      torque: null
    hamstrings_right:
      limits:
        current_ma: 50.0
        width_us: 500.0
        charge_uc: 25.0
        electrode_area_cm2: 97.0
      pulse:
        min_current_ma: 0.0
        max_current_ma: 50.0
        min_width_us: 100.0
        max_width_us: 500.0
      start_deg: 295.0
      stop_deg: 85.0
      rest_rms_uv: 4.0
      max_rms_uv: 80.0
      calibration: null
      torque: null
  sensors: {}
  passive: {}
  thresholds: {}
  peak_power_w: null
  calibration: null
