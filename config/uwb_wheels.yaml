# UWB fixes plus wheel odometry. Change the topics, then run `nongauss calibrate` on a recording.
/**:
  ros__parameters:
    model: differential_drive
    filter: robust
    sensors:
      uwb:
        topic: uwb/position
        type: PointStamped
        frame: uwb_link      # Its mount comes from /tf_static; or give offset: [x, y].
        position_noise: {std: 0.12}
        bias: {std: 0.1, time: 5.0}
      wheels:
        topic: odom
        type: Odometry
