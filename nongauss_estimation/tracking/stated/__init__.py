"""Tracking with the noise that the parameters state.

`engine` takes each measurement through one line of stages:

    predict to its stamp   belief
    model it               sensor, channel; odometry is held instead
    weigh it               gate; under a plan also unplanned
    update                 filter_pair, noisy_input; or start afresh: start, start_check
    check the plan         plan_check
    read out               estimate, noisiness

`catalog` and `laws` turn the parameters into models, filters and noise laws.
"""
