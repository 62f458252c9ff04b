name: stimulated_ranges
description: The motor turns the relaxed legs while each muscle is stimulated alone, for `myodrive analyze ranges`.
blocks:
  - steps:
      - &passive {name: passive, instruction: Relax and let the motor work., duration_s: 20, motor_rpm: 20, effort: 0}
      - <<: *passive
        name: stimulated
        instruction: Stay relaxed. One muscle at a time is stimulated.
        duration_s: 30
        stimulation: preset
        intensity: [[0, 0.6]]
        bursts_s: [3.5, 1.5]
        each_muscle: true
        whole_turn: true
      - *passive
