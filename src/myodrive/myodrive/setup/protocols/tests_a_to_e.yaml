name: tests_a_to_e
description: About 15 turns each of passive, voluntary and stimulated cycling, at 30 rpm by motor.
blocks:
  - steps:
      - &passive {name: passive, instruction: Relax and let the motor work., duration_s: 34, motor_rpm: 30, effort: 0}
      - &active {<<: *passive, name: A, instruction: Pedal along., effort: 0.8}
      - {<<: *passive, name: B, stimulation: preset, intensity: &half [[0, 0.7071]]}  # half the charge
      - {<<: *active, name: C, stimulation: preset, intensity: *half}
      - {<<: *passive, name: D, stimulation: preset, intensity: [[0, 1]]}
      - {<<: *active, name: E, stimulation: preset, intensity: [[0, 1]]}
