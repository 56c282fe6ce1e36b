# For the twist_mux package, in the robot's namespace, ahead of the guard:
#   ros2 run twist_mux twist_mux --ros-args --params-file twist_mux.yaml -r cmd_vel_out:=cmd_vel_in
# It only chooses who drives. The guard stops the robot: a twist_mux lock would send no zero.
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
        priority: 200
