name: force_tracking
description: Follow a trapezoid with isometric force, unassisted and then assisted.
blocks:
  - rest_s: 5
    steps:
      - &unassisted
        name: force_unassisted
        instruction: With the lever locked, press against it to follow the target.
        duration_s: 20
        sensor: force
        target: [[2, 0], [8, 0.9], [12, 0.9], [18, 0]]
        isometric: true
      - {<<: *unassisted, name: force_assisted, stimulation: law}
