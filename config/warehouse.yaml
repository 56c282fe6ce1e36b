# The simulated warehouse: one file for its estimators and its monitor. Each robot's path is its
# plan; the sensors' errors, and how well it keeps to its path, are learned.
/**:
  ros__parameters:
    plan_topic: plan
    horizon: 2.0
    horizon_step: 0.25
    rate: 10.0

    d_min: 0.5           # The robots' diameter.
    max_speed: 0.8
