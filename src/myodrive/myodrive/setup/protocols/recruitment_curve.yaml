name: recruitment_curve
description: The current follows the tracking trapezoid, with the lever free and then locked.
blocks:
  - rest_s: 10
    steps:
      - &free
        name: recruitment_free
        instruction: Lever free. Stay relaxed.
        duration_s: 20
        effort: 0
        stimulation: preset
        intensity: [[2, 0], [8, 1], [12, 1], [18, 0]]
      - {<<: *free, name: recruitment_locked, instruction: Lever locked. Stay relaxed., isometric: true}
