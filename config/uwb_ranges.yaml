# Raw UWB ranges plus wheel odometry. Change the topics and the anchors; the errors are learned as
# it runs. For a driver's own message, or anchors in /tf_static, see docs/uwb.md.
/**:
  ros__parameters:
    sensors:
      ranges:
        topic: ranges
        type: Range          # Its header.frame_id names the anchor.
        frame: uwb_link      # The tag's mount comes from /tf_static; or give offset: [x, y].
      wheels:                # Remove these three lines if there is no odometry.
        topic: odom
        type: Odometry
    anchors:                 # x and y in the world frame, and the height above the tag, in metres.
      A0: {position: [0.0, 0.0, 1.5]}
      A1: {position: [10.0, 0.0, 1.5]}
      A2: {position: [10.0, 10.0, 1.5]}
      A3: {position: [0.0, 10.0, 1.5]}
