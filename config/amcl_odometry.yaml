# AMCL poses plus wheel odometry. AMCL goes on broadcasting map→odom.
/**:
  ros__parameters:
    model: differential_drive
    sensors:
      amcl:
        topic: amcl_pose
        type: PoseWithCovarianceStamped
        use: [position, heading]
        bias: {std: 0.05, time: 30.0}   # Successive poses share most of their error.
        timeout: 600.0                  # AMCL is silent while the robot stands still.
      wheels:
        topic: odom
        type: Odometry
