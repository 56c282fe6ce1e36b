# A Nav2 fleet with AMCL: one file for its estimators, guards and monitor.
/**:
  ros__parameters:
    roster: [robot1, robot2]    # The robots' namespaces.
    require_roster: true
    robots:
      robot1: {radius: 0.22}    # The costmaps' robot_radius.
      robot2: {radius: 0.22}
    d_min: 0.2                  # The gap to keep between two bodies, m.
    max_speed: 0.5              # No robot is faster, m/s.
    braking: 1.0                # Loaded and on the worst floor, m/s².
    base_delay: 0.1             # From a command until the base acts, s.
    base_timeout: 0.5           # How long a base follows its last command, s.
    turn_when_held: true        # Lets it face a new path. Only for round robots that turn in place.

    model: differential_drive
    sensors:
      amcl:
        topic: amcl_pose
        type: PoseWithCovarianceStamped
        use: [position, heading]
        timeout: 600.0          # AMCL is silent while the robot stands still.
      wheels:
        topic: odom
        type: Odometry
