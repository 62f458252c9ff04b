# docker compose --file docker/compose.yaml run --rm simulated
# docker compose --file docker/compose.yaml run --rm rig myodrive doctor my_rig.yaml
name: myodrive

services:
  simulated: &common
    image: myodrive
    build: {context: .., dockerfile: docker/Dockerfile}
    # The console and DDS bind to 127.0.0.1, which has to be the host's for a browser to reach it.
    network_mode: host
    init: true
    stdin_open: true
    tty: true
    stop_grace_period: 20s  # to stop stimulation and close the bag
    user: ${HOST_USER:-1000:1000}
    environment:
      DISPLAY: ${DISPLAY:-:0}
      HOME: /tmp
      ROS_DOMAIN_ID: ${ROS_DOMAIN_ID:-0}
    volumes:
      - ${DATA:-..}:/data
      - /tmp/.X11-unix:/tmp/.X11-unix:ro

  rig:
    <<: *common
    command: [myodrive, --help]
    devices:
      - ${STIMULATOR_PORT:-/dev/ttyUSB0}
      - ${ENCODER_PORT:-/dev/null}
    group_add: ["${SERIAL_GROUP_ID:-20}"]  # dialout
    ulimits: {nice: 35}  # lets the nodes run at a niceness of -15
