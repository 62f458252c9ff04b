rosbag2_bagfile_information:
  version: 8
  storage_identifier: mcap
  starting_time:
    nanoseconds_since_epoch: 0
  duration:
    nanoseconds: 6000000000
  message_count: 4764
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
      name: /sim/truth
      type: myodrive_msgs/msg/RiderTruth
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 100\n  reliability: 1\n  durability:\
        \ 2\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n  lifespan:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  liveliness: 1\n  liveliness_lease_duration:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:\
        \ false\n"
      type_description_hash: RIHS01_fc78e1a2ac5101430ad8cdfee80b33ca0b04edb123db445bf8ba339ffe0b5de3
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
      type_description_hash: RIHS01_844a65e1c00f81f0039665409a758b213cfe23cc2664c3d0ee5c74462bc2cf9c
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
      type_description_hash: RIHS01_bcef5c22fc36d714de543b358d37bcd72e7d9da30f8ea502c5c7dcae8884e2a7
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
      type_description_hash: RIHS01_8f26b84786ea4151c036ab16f0ecfa80f31e60cfdca0d35085186cb2ccc29f4e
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
      type_description_hash: RIHS01_94154d7966fa9ae59992ddce32e5ba2cf511d7bd156ce6aeabf2345028dc03c2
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
      type_description_hash: RIHS01_217972738a89d82d25d6dac06599ba8e75f1f66df8ee6442c0bb7649224107d2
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
      type_description_hash: RIHS01_a9f44d0ccb556a44baea8d7fa4ea94cef562be261ce38088415e97c172814a75
    message_count: 121
  - topic_metadata:
      name: /ergotrainer/state
      type: myodrive_msgs/msg/ErgotrainerState
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 100\n  reliability: 1\n  durability:\
        \ 2\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n  lifespan:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  liveliness: 1\n  liveliness_lease_duration:\n\
        \    sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:\
        \ false\n"
      type_description_hash: RIHS01_6f30b57044752faff856819ea4a036838d189ff36105e6635d00709a8057640b
    message_count: 120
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
    message_count: 161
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
    message_count: 161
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
    message_count: 4764
  custom_data: null
  ros_distro: kilted
