# A GNSS receiver plus wheel odometry, in metres east and north of `datum`.
/**:
  ros__parameters:
    model: differential_drive
    # datum: [42.3758, -71.1474]   # The first fix if left out. A fleet must share one.
    sensors:
      gnss:
        topic: fix
        type: NavSatFix
      wheels:
        topic: odom
        type: Odometry
