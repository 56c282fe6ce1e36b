# For the twist_mux package, in the robot's namespace: stop on a warning, and on silence.
/**:
  ros__parameters:
    topics:
      navigation:
        topic: cmd_vel_nav
        timeout: 0.5
        priority: 10
      joystick:
        topic: cmd_vel_joy
        timeout: 0.5
        priority: 200      # Above the lock, so that an operator can drive a stopped robot away.
    locks:
      collision:
        topic: collision_warning
        timeout: 0.5       # Ten missed cycles lock it too.
        priority: 100
