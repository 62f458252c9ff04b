# Builds myodrive_msgs against the ROS 2 wheels in pip's build environment.
cmake_minimum_required(VERSION 3.20)
project(myodrive_wheel C CXX)

find_package(Python3 REQUIRED COMPONENTS Interpreter)
execute_process(
  COMMAND "${Python3_EXECUTABLE}" -c
          "import pathlib, rosidl_adapter as a; print(pathlib.Path(a.__path__[0]).parents[3])"
  OUTPUT_VARIABLE ros_prefix
  OUTPUT_STRIP_TRAILING_WHITESPACE
  COMMAND_ERROR_IS_FATAL ANY)
list(PREPEND CMAKE_PREFIX_PATH "${ros_prefix}")
set(ENV{AMENT_PREFIX_PATH} "${ros_prefix}")

set(CMAKE_PROJECT_INCLUDE "${CMAKE_CURRENT_SOURCE_DIR}/../repair_ros_wheels.cmake")
add_subdirectory(../../src/myodrive_msgs myodrive_msgs)
