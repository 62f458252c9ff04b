name: wrist_grip
description: A weak wrist extensor drives its own stimulation, with a simulated hand.

muscles:
  wrist_extensor: {emg_channel: ai0, stim_channel: 1}

daq: {driver: simulated, rate_hz: 2000}
encoder: null
sensors:
  angle: {channel: ai1, unit: deg, scale: 36, zero: 2.5}
  force: {channel: ai2, unit: N, scale: 5}
  grip: {channel: ai3, unit: N, scale: 10}
panel: {button_channel: ai4, tones: true}
emg_amplifier: {gain: 1000, rail: 5.5, sync_channel: ai5, mains_hz: 50}
controller: {law: piecewise_linear, threshold: 0.1, options: {lowpass_s: 0.7}}
commutator: {rate_hz: 17, mains_locked: true}  # 16.67 Hz on 50 Hz mains, 15 Hz on 60 Hz
stimulator: {driver: emulated}
ergotrainer: {driver: none}
protocol: angle_tracking

simulation:
  grade: 2
  m_wave_mv: 3
  # Without a protocol: lift, hold, and let go.
  effort: [[0, 0], [1, 0], [3, 0.8], [7, 0.8], [8, 0], [10, 0]]
  repeat: true

# As `myodrive calibrate` finds it for seed 0, less the responses. The flexors are given the same range.
profile:
  participant: simulated-hand
  simulated: true
  max_rate_hz: 30
  max_train_s: 240
  muscles:
    wrist_extensor: &muscle
      limits: {current_ma: 40, width_us: 300, charge_uc: 12, electrode_area_cm2: 7}
      pulse: {min_current_ma: 8, max_current_ma: 24, min_width_us: 300, max_width_us: 300}
      rest_rms_uv: 4
      max_rms_uv: 44.2
      calibration: {ceiling_ma: 32, snr: 87, evoked_leak: 0.003, evoked_rms_uv: 1114, heard_share: 0.69}
      learnt:
        bin_rate_hz: 1000
        blanking_ms: 3
        noise_uv: 3.1
        effort_uv: 42
        correlation: [0.7989, 0.4063, 0.0156, -0.2369, -0.3279, -0.3069, -0.2375, -0.1595]
    thumb_flexor: *muscle
    finger_flexor: *muscle
  sensors:
    angle: {rest: -43.8, max: 68.2}
    force: {rest: 0, max: 9.84}
    grip: {rest: 0, max: 3.79}
  calibration: {date: '2026-12-20', pulse_rate_hz: 16.6667, estimator: {method: learning}}
