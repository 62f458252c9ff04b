rosbag2_bagfile_information:
  version: 8
  storage_identifier: mcap
  starting_time:
    nanoseconds_since_epoch: 0
  duration:
    nanoseconds: 6000000000
  message_count: 5766
  topics_with_message_count:
  - topic_metadata:
      name: /trial
      type: myodrive_msgs/msg/Trial
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 1\n  reliability: 1\n  durability:\
        \ 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n  lifespan:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  liveliness: 1\n  liveliness_lease_duration:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:\
        \ false\n"
      type_description_hash: RIHS01_2093e96d2c7aed5123101d0234523e11d4f91816376ee918cb69d74ef30f95a9
    message_count: 1
  - topic_metadata:
      name: /commutator/ranges
      type: myodrive_msgs/msg/Ranges
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 1\n  reliability: 1\n  durability:\
        \ 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n  lifespan:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  liveliness: 1\n  liveliness_lease_duration:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:\
        \ false\n"
      type_description_hash: RIHS01_701a9bf2b425249e2456b5fc94ed60fbaea1eedc85dcaa20d6fb1cddd4353164
    message_count: 1
  - topic_metadata:
      name: /commutator/trim
      type: myodrive_msgs/msg/Trim
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 1\n  reliability: 1\n  durability:\
        \ 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n  lifespan:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  liveliness: 1\n  liveliness_lease_duration:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:\
        \ false\n"
      type_description_hash: RIHS01_3fe9344b98d5f3a7bf838f3048666bca0ea0277c609c048abf225bbf7bb64590
    message_count: 1
  - topic_metadata:
      name: /sim/truth
      type: myodrive_msgs/msg/RiderTruth
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 100\n  reliability: 1\n  durability:\
        \ 2\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n  lifespan:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  liveliness: 1\n  liveliness_lease_duration:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:\
        \ false\n"
      type_description_hash: RIHS01_4ecf3af04811acf1cbccf0f59e5d17019918da3d28ad1e2b9a7c1822575b28f5
    message_count: 600
  - topic_metadata:
      name: /daq/samples
      type: myodrive_msgs/msg/Samples
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 100\n  reliability: 1\n  durability:\
        \ 2\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n  lifespan:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  liveliness: 1\n  liveliness_lease_duration:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:\
        \ false\n"
      type_description_hash: RIHS01_eba89de042953b4405530121d6c9f282c8f16ff3dfe8ade41481eec805413acc
    message_count: 600
  - topic_metadata:
      name: /crank
      type: myodrive_msgs/msg/Crank
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 100\n  reliability: 1\n  durability:\
        \ 2\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n  lifespan:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  liveliness: 1\n  liveliness_lease_duration:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:\
        \ false\n"
      type_description_hash: RIHS01_a2177743dba4779491dc4aa4c9ee0f67e7346128c09bed542e835988148fa5b2
    message_count: 600
  - topic_metadata:
      name: /emg
      type: myodrive_msgs/msg/Emg
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 100\n  reliability: 1\n  durability:\
        \ 2\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n  lifespan:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  liveliness: 1\n  liveliness_lease_duration:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:\
        \ false\n"
      type_description_hash: RIHS01_725ec4d36cd7036073ab05e01b3e7f966a0938b5434f0bc5c6192e5ff426b937
    message_count: 600
  - topic_metadata:
      name: /drive
      type: myodrive_msgs/msg/Drive
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 100\n  reliability: 1\n  durability:\
        \ 2\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n  lifespan:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  liveliness: 1\n  liveliness_lease_duration:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:\
        \ false\n"
      type_description_hash: RIHS01_23f022e97ffd14e065c8fd26e210d4347ac00f9506d60b383a0c70706ab014dd
    message_count: 600
  - topic_metadata:
      name: /intensity
      type: myodrive_msgs/msg/Intensity
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 100\n  reliability: 1\n  durability:\
        \ 2\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n  lifespan:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  liveliness: 1\n  liveliness_lease_duration:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:\
        \ false\n"
      type_description_hash: RIHS01_4a628b6682fd42aa237b84d5ea013e811257129f3b7024b3f91065180d28d616
    message_count: 600
  - topic_metadata:
      name: /stim/command
      type: myodrive_msgs/msg/StimCommand
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 100\n  reliability: 1\n  durability:\
        \ 2\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n  lifespan:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  liveliness: 1\n  liveliness_lease_duration:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:\
        \ false\n"
      type_description_hash: RIHS01_b3feab6d603f200f86f6a7b675bf5d5d3b6beb1d16ba358d2b929ae170a92aba
    message_count: 600
  - topic_metadata:
      name: /stim/state
      type: myodrive_msgs/msg/StimState
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 1\n  reliability: 1\n  durability:\
        \ 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n  lifespan:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  liveliness: 1\n  liveliness_lease_duration:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:\
        \ false\n"
      type_description_hash: RIHS01_dfb1524c7d6f4a94178369355eb4ad9a2113e6a3bb7ad3a4c2c9b827ef04bba9
    message_count: 61
  - topic_metadata:
      name: /ergotrainer/state
      type: myodrive_msgs/msg/ErgotrainerState
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 100\n  reliability: 1\n  durability:\
        \ 2\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n  lifespan:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  liveliness: 1\n  liveliness_lease_duration:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:\
        \ false\n"
      type_description_hash: RIHS01_4f8e2336a79a11055e4396e616ca280c8ba373b1b5122ec9aa4f0cefc6f49156
    message_count: 120
  - topic_metadata:
      name: /plot/trial
      type: myodrive_msgs/msg/TrialPlot
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability:\
        \ 2\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n  lifespan:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  liveliness: 1\n  liveliness_lease_duration:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:\
        \ false\n"
      type_description_hash: RIHS01_25ee0cd8b1517b5a1833cab4300e307ab3bf1d1c543312ed5fd5652b43bc2f08
    message_count: 199
  - topic_metadata:
      name: /plot/muscles/quadriceps_left
      type: myodrive_msgs/msg/MusclePlot
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability:\
        \ 2\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n  lifespan:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  liveliness: 1\n  liveliness_lease_duration:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:\
        \ false\n"
      type_description_hash: RIHS01_d226a0cb382edf2adab2c425e3d2fdc4c7d99f717f9a4db82b8cd684b4d18648
    message_count: 199
  - topic_metadata:
      name: /plot/muscles/hamstrings_left
      type: myodrive_msgs/msg/MusclePlot
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability:\
        \ 2\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n  lifespan:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  liveliness: 1\n  liveliness_lease_duration:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:\
        \ false\n"
      type_description_hash: RIHS01_d226a0cb382edf2adab2c425e3d2fdc4c7d99f717f9a4db82b8cd684b4d18648
    message_count: 199
  - topic_metadata:
      name: /plot/muscles/quadriceps_right
      type: myodrive_msgs/msg/MusclePlot
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability:\
        \ 2\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n  lifespan:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  liveliness: 1\n  liveliness_lease_duration:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:\
        \ false\n"
      type_description_hash: RIHS01_d226a0cb382edf2adab2c425e3d2fdc4c7d99f717f9a4db82b8cd684b4d18648
    message_count: 199
  - topic_metadata:
      name: /plot/muscles/hamstrings_right
      type: myodrive_msgs/msg/MusclePlot
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability:\
        \ 2\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n  lifespan:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  liveliness: 1\n  liveliness_lease_duration:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:\
        \ false\n"
      type_description_hash: RIHS01_d226a0cb382edf2adab2c425e3d2fdc4c7d99f717f9a4db82b8cd684b4d18648
    message_count: 199
  - topic_metadata:
      name: /commutator/lines
      type: myodrive_msgs/msg/Lines
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 100\n  reliability: 1\n  durability:\
        \ 2\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n  lifespan:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  liveliness: 1\n  liveliness_lease_duration:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:\
        \ false\n"
      type_description_hash: RIHS01_6822e3203a77d8de5a9d8803e167a36347c753d7f4dd77b94180c93706be6197
    message_count: 99
  - topic_metadata:
      name: /sim/pulses
      type: myodrive_msgs/msg/ReceivedPulse
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 100\n  reliability: 1\n  durability:\
        \ 2\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n  lifespan:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  liveliness: 1\n  liveliness_lease_duration:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:\
        \ false\n"
      type_description_hash: RIHS01_4faf7e210b4c1b582e872f5bd9c049a96a84b8209fdd3ce6127419ac373d8d02
    message_count: 144
  - topic_metadata:
      name: /stim/delivered
      type: myodrive_msgs/msg/StimDelivered
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 100\n  reliability: 1\n  durability:\
        \ 2\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n  lifespan:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  liveliness: 1\n  liveliness_lease_duration:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:\
        \ false\n"
      type_description_hash: RIHS01_644f3e45b002778fe3f817a0ad36c8636d368597ad471420444cd9cb59ebd910
    message_count: 144
  compression_format: ''
  compression_mode: ''
  relative_file_paths:
  - cycling_simulated_0.mcap
  files:
  - path: cycling_simulated_0.mcap
    starting_time:
      nanoseconds_since_epoch: 0
    duration:
      nanoseconds: 6000000000
    message_count: 5766
  custom_data: null
  ros_distro: kilted
