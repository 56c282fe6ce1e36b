# A GNSS receiver plus wheel odometry, in metres east and north of `datum`.
/**:
  ros__parameters:
    model: differential_drive
    # datum: [42.3758, -71.1474]   # The first fix if left out. A fleet must share one.
    sensors:
      gnss:
        topic: fix
        type: NavSatFix
        position_noise: {std: 2.0}   # Used when the receiver gives no covariance.
        bias: {std: 1.5, time: 120.0}
      wheels:
        topic: odom
        type: Odometry
