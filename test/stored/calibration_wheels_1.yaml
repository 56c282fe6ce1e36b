# Written by nongauss calibrate from log.csv.
# Calibrated on 400 fixes over 399 s.
# Chose differential_drive, robust, bias state: best on the 3 of 9 blocks of time held back.
#   candidate                                                     loss  RMSE (m)
#   differential_drive, robust, bias state                       +0.00  16.47
#   differential_drive, kalman, bias state                       +0.01  16.56
#   differential_drive, robust, bias state, measured             +0.38  22.54
#   differential_drive, kalman                                   +0.60  23.48
#   differential_drive, robust                                   +0.67  23.68
#   constant_velocity, robust, bias state                        +0.86  25.2
#   constant_velocity, kalman, bias state                        +0.92  25.94
#   constant_velocity, robust                                    +1.28  31.36
#   constant_velocity, kalman                                    +1.35  32.18
#   The loss is the log area of error and region, less the chosen one's.
#   The errors are so slow that a search may fit them by luck: 0.16 is added unless the parameters
# were measured.
# RMSE over the whole recording: 20.72 m, against 34.83 m for the raw fixes.
# The sensor velocity reads 1.000 times the yaw rate -0.00087 rad/s. A gyro's bias may differ after
# a power cycle.
# The errors amount to about 3 independent samples, so the 95% radius is 76% wider than this
# recording needed.
# That is few: a longer recording would give tighter and surer regions.
/**:
  ros__parameters:
    # The filter that gives the point estimate.
    filter: "robust"
    # The motion model; auto is constant_velocity until a body-frame twist arrives, then
    # differential_drive.
    model: "differential_drive"
    # Probability that a region holds the robot.
    confidence: 0.95
    sensors:
      position:
        # Prefer a message's own covariance, where usable, to configured Gaussian noise.
        use_message_covariance: false
        position_noise:
          # The law's family.
          type: "student_t"
          # gaussian: standard deviation. student_t: scale. One value, or one per axis. If empty,
          # 0.2 m or 0.05 m/s in the estimator, and the scenario's own in the simulator.
          # gaussian_mixture: one per component, or one per component and axis.
          std: [3.8415]
          # student_t: degrees of freedom.
          dof: 20.441
        bias:
          # Size of the fixes' Gauss-Markov bias per axis, m; 0 for none.
          std: 48.209
          # The bias's correlation time, s.
          time: 36.34
      velocity:
        # Prefer a message's own covariance, where usable, to configured Gaussian noise.
        use_message_covariance: false
        velocity_noise:
          # gaussian: standard deviation. student_t: scale. One value, or one per axis. If empty,
          # 0.2 m or 0.05 m/s in the estimator, and the scenario's own in the simulator.
          # gaussian_mixture: one per component, or one per component and axis.
          std: [0.001]
        # Yaw rate noise, rad/s.
        yaw_rate_std: 0.0030558
        # What the yaw rate reads when not turning, rad/s; it is taken off.
        yaw_rate_bias: -0.00086947
    region:
      # What sets the radius: the noise laws, only their moments, or `radii`.
      basis: "calibrated"
      # calibrated: increasing times ahead from 0, s.
      leads: [0.0, 0.25, 0.5, 1.0, 2.0]
      # calibrated: the radius at each lead, in standard deviations.
      radii: [1.8158, 1.5256, 1.534, 1.5478, 1.5672]
      # calibrated: a quiet and a loud level of the recent squared innovations. `radii` hold at the
      # loud one, and follow the level from there; if empty they are fixed.
      noisiness: [0.25012, 0.79535]
      # calibrated: the confidence that `radii` were fitted for.
      calibrated_confidence: 0.95
      # Usual size of the fixes' squared innovations relative to the model's; diagnostics warn well
      # above it.
      innovation_level: 1.0
    differential_drive:
      # Slip that odometry misses, m per √s.
      position_noise: 0.00070711
      # Turning that odometry misses, rad per √s.
      heading_noise: 0.0021608
      # How much the speed changes after the last odometry, m/s per √s.
      acceleration_noise: 0.54453
      # The same for the yaw rate, rad/s per √s.
      turn_noise: 0.037602
