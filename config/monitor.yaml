# The central monitor. docs/deployment.md says how to choose these.
/**:
  ros__parameters:
    d_min: 0.2
    max_speed: 1.0       # At least the fastest robot's top speed.
    region_timeout: 1.0
    hold_time: 0.5
    # roster: [robot_a, robot_b]
    # require_roster: true
    # robots:
    #   robot_a: {radius: 0.3}
