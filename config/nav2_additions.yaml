# Merge these lines into Nav2's parameter file. nav2_bringup fills in <robot_namespace>.
global_costmap:
  global_costmap:
    ros__parameters:
      update_frequency: 2.0
      plugins: [static_layer, obstacle_layer, fleet_layer, inflation_layer]
      fleet_layer:
        plugin: nav2_costmap_2d::ObstacleLayer
        observation_sources: neighbours
        neighbours:
          topic: <robot_namespace>/neighbours
          data_type: PointCloud2
          sensor_frame: base_link
          marking: true
          clearing: true
          max_obstacle_height: 2.0
          obstacle_max_range: 6.5   # The monitor marks up to 6 m,
          raytrace_max_range: 7.5   # and sends a ring at 8 m whose rays clear the old marks.

controller_server:
  ros__parameters:
    progress_checker:
      required_movement_radius: 0.2
      movement_time_allowance: 30.0   # Longer than a wait at a crossing.
    # MPPI only. Nearer its goal than this it leaves the plan, and so cannot be led round another
    # robot. Two that hold each other are over twice this apart; the stock 1.4 lets both stay.
    FollowPath:
      GoalCritic: {threshold_to_consider: 0.7}
      PathFollowCritic: {threshold_to_consider: 0.7}
