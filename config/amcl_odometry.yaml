# AMCL poses plus wheel odometry. AMCL goes on broadcasting map→odom.
/**:
  ros__parameters:
    model: differential_drive
    sensors:
      amcl:
        topic: amcl_pose
        type: PoseWithCovarianceStamped
        use: [position, heading]
        timeout: 600.0                  # AMCL is silent while the robot stands still.
      wheels:
        topic: odom
        type: Odometry
