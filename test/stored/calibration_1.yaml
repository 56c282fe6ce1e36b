# Written by nongauss calibrate from run.csv.
# Calibrated on 500 fixes over 150 s.
# Chose differential_drive, robust, bias state: best on the 3 of 9 blocks of time held back.
#   candidate                                                     loss  RMSE (m)
#   differential_drive, robust, bias state                       +0.00  0.05123
#   differential_drive, kalman, bias state                       +0.01  0.05146
#   differential_drive, robust                                   +0.05  0.05257
#   differential_drive, kalman                                   +0.05  0.05268
#   constant_velocity, robust                                    +1.27  0.0957
#   constant_velocity, robust, bias state                        +1.27  0.09578
#   constant_velocity, kalman                                    +1.42  0.1037
#   constant_velocity, kalman, bias state                        +1.43  0.1039
#   The loss is the log area of error and region, less the chosen one's.
# RMSE over the whole recording: 0.06006 m, against 0.6722 m for the raw fixes.
# The fixes are offset by (-0.508, 0.139) m.
# The fixes scale distances by 1.030, which is known only for the area covered.
# The errors amount to about 17 independent samples, so the 95% radius is 13% wider than this
# recording needed.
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
          std: [0.026327]
          # gaussian, student_t: one value per axis. gaussian_mixture: one row per component.
          mean: [-0.5082, 0.13884]
          # student_t: degrees of freedom.
          dof: 6.0229
        bias:
          # Size of the fixes' Gauss-Markov bias per axis, m; 0 for none.
          std: 0.16274
          # The bias's correlation time, s.
          time: 0.68312
        # How much the fixes over-state distances from `scale_centre`; it is divided out.
        scale: 1.0297
        # The point that `scale` leaves in place, m.
        scale_centre: [-17.065, 5.0728]
      velocity:
        # Prefer a message's own covariance, where usable, to configured Gaussian noise.
        use_message_covariance: false
        velocity_noise:
          # gaussian: standard deviation. student_t: scale. One value, or one per axis. If empty,
          # 0.2 m or 0.05 m/s in the estimator, and the scenario's own in the simulator.
          # gaussian_mixture: one per component, or one per component and axis.
          std: [0.0068257]
        # Yaw rate noise, rad/s.
        yaw_rate_std: 0.019441
    region:
      # What sets the radius: the noise laws, only their moments, or `radii`.
      basis: "calibrated"
      # calibrated: increasing times ahead from 0, s.
      leads: [0.0, 0.25, 0.5, 1.0, 2.0]
      # calibrated: the radius at each lead, in standard deviations.
      radii: [1.3079, 1.2803, 1.2636, 1.2695, 1.8306]
      # calibrated: the confidence that `radii` were fitted for.
      calibrated_confidence: 0.95
      # Usual size of the fixes' squared innovations relative to the model's; diagnostics warn well
      # above it.
      innovation_level: 1.0
    differential_drive:
      # Slip that odometry misses, m per √s.
      position_noise: 0.0021585
      # Turning that odometry misses, rad per √s.
      heading_noise: 0.0061476
      # How much the speed changes after the last odometry, m/s per √s.
      acceleration_noise: 0.048491
      # The same for the yaw rate, rad/s per √s.
      turn_noise: 0.19165
