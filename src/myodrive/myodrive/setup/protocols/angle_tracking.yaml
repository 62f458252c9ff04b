name: angle_tracking
description: Follow a trapezoid with the wrist's angle, unassisted and then assisted.
blocks:
  - rest_s: 5
    steps:
      - &unassisted
        name: angle_unassisted
        instruction: With the lever free, lift the wrist to follow the target.
        duration_s: 20
        sensor: angle
        target: [[2, 0], [8, 0.9], [12, 0.9], [18, 0]]
      - {<<: *unassisted, name: angle_assisted, stimulation: law}
