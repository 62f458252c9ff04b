format_version: 1
participant: p01
revision: 1
simulated: true
max_rate_hz: 50.0
max_density_ma_per_cm2: 2.0
max_rise_uc_per_s: 40.0
max_train_s: 5.0
max_armed_s: 3600.0
muscles:
  quadriceps_left:
    limits: {current_ma: 80.0, width_us: 450.0, charge_uc: 30.0, electrode_area_cm2: 45.0}
    pulse: {min_current_ma: 22.0, max_current_ma: 56.0, min_width_us: 100.0, max_width_us: 400.0}
    start_deg: 5.0
    stop_deg: 145.0
    rest_rms_uv: 3.1
    max_rms_uv: 77.3
    calibration: {ceiling_ma: 70.0, snr: 191.9, evoked_leak: 0.0588, evoked_rms_uv: 1485.0, heard_share: 0.48}
  hamstrings_left:
    limits: {current_ma: 80.0, width_us: 450.0, charge_uc: 30.0, electrode_area_cm2: 45.0}
    pulse: {min_current_ma: 20.0, max_current_ma: 56.0, min_width_us: 100.0, max_width_us: 400.0}
    start_deg: 130.0
    stop_deg: 250.0
    rest_rms_uv: 3.0
    max_rms_uv: 51.6
    calibration: {ceiling_ma: 70.0, snr: 95.5, evoked_leak: 0.02, evoked_rms_uv: 1537.4, heard_share: 0.45}
  quadriceps_right:
    limits: {current_ma: 80.0, width_us: 450.0, charge_uc: 30.0, electrode_area_cm2: 45.0}
    pulse: {min_current_ma: 22.0, max_current_ma: 56.0, min_width_us: 100.0, max_width_us: 400.0}
    start_deg: 185.0
    stop_deg: 325.0
    rest_rms_uv: 3.0
    max_rms_uv: 84.7
    calibration: {ceiling_ma: 70.0, snr: 248.8, evoked_leak: 0.02, evoked_rms_uv: 1641.1, heard_share: 0.48}
  hamstrings_right:
    limits: {current_ma: 80.0, width_us: 450.0, charge_uc: 30.0, electrode_area_cm2: 45.0}
    pulse: {min_current_ma: 20.0, max_current_ma: 58.0, min_width_us: 100.0, max_width_us: 400.0}
    start_deg: 310.0
    stop_deg: 70.0
    rest_rms_uv: 3.0
    max_rms_uv: 75.9
    calibration: {ceiling_ma: 70.0, snr: 141.8, evoked_leak: 0.02, evoked_rms_uv: 1525.2, heard_share: 0.39}
sensors: {}
passive: {}
thresholds: {}
calibration:
  date: '2026-12-20'
  pulse_rate_hz: 20.0
  estimator:
    method: adaptive
    options: {}
