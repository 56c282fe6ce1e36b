# The simulated fleets: one file for their estimators, monitor and guards.
/**:
  ros__parameters:
    model: differential_drive
    differential_drive:
      position_noise: 0.01
      heading_noise: 0.02
      acceleration_noise: 0.15
      turn_noise: 0.1
    sensors:
      position:
        use: [position, heading]
        position_noise: {std: 0.05}   # The simulator's.
    horizon: 1.0
    horizon_step: 0.25
    rate: 10.0

    d_min: 0.5           # The robots' diameter.
    max_speed: 0.6
    braking: 1.0
    base_delay: 0.1
