name: coherence_loop
description: Two minutes at level 3 and two at level 7, with the law in control.
blocks:
  - steps:
      - &level {name: level_3, level: 3, instruction: Pedal to the beat., duration_s: 120, cadence_rpm: 60, stimulation: law}
      - {<<: *level, name: level_7, level: 7}
