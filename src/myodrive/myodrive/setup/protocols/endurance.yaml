name: endurance
description: Hold half of the greatest force for 200 s, unassisted and then assisted.
blocks:
  - rest_s: 120
    steps:
      - &unassisted
        name: endurance_unassisted
        instruction: With the lever locked, press against it and hold the target.
        duration_s: 200
        sensor: force
        target: [[0, 0.5]]
        isometric: true
      - {<<: *unassisted, name: endurance_assisted, stimulation: law}
