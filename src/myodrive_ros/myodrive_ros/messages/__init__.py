"""Records as ROS messages: their definitions, bytes and stamps."""
