# For the twist_mux package, in the robot's namespace, between Nav2 and the guard:
#   ros2 run twist_mux twist_mux --ros-args --params-file twist_mux.yaml -r cmd_vel_out:=cmd_vel_in
# Start the guard with cmd_vel:=cmd_vel_safe, and give the base that topic.
# It only chooses who drives. The guard stops the robot: a twist_mux lock would send no zero.
/**:
  ros__parameters:
    use_stamped: false     # As the guard's `stamped`. From twist_mux 4.4 on, the default is true.
    topics:
      navigation:
        topic: cmd_vel     # Nav2's last. cmd_vel_nav would bypass its smoother and collision monitor.
        timeout: 0.5
        priority: 10
      joystick:
        topic: cmd_vel_joy
        timeout: 0.5
        priority: 200
