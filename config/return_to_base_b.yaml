# The estimator of robot B in Carè, Campi and Weyer, "State conditional filtering", Section II.
# The sensors' noise comes from the messages' covariances.
/**:
  ros__parameters:
    model: return_to_base
    return_to_base:
      start: [1.0, 20.0]
      base: [1.0, 0.0]
      noise: [0.01, 0.01, 0.1, 0.04]
