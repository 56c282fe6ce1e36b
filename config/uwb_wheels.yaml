# UWB fixes plus wheel odometry. Change the topics; the errors are learned as it runs.
/**:
  ros__parameters:
    model: differential_drive
    sensors:
      uwb:
        topic: uwb/position
        type: PointStamped
        frame: uwb_link      # Its mount comes from /tf_static; or give offset: [x, y].
      wheels:
        topic: odom
        type: Odometry
