"""Everything the estimator publishes about an estimate."""

from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import PointCloud2
from visualization_msgs.msg import MarkerArray

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.regions.forecast import Forecast
from nongauss_estimation.ros.common.anchor_markers import draw_anchors
from nongauss_estimation.ros.common.markers import Sketch, robot_markers
from nongauss_estimation.ros.estimator.packing import Packer
from nongauss_estimation.tracking.estimate import Estimate, Motion


class EstimatorOutputs:
    def __init__(self, node: Any, settings: EstimatorSettings) -> None:
        self._frame = settings.world_frame
        self.anchors = {name: each.position for name, each in settings.anchors.items()}
        self._odometry_out = node.create_publisher(Odometry, "odometry/filtered", 50)
        self._region_out = node.create_publisher(PoseWithCovarianceStamped, "region", 50)
        self._regions_out = node.create_publisher(PointCloud2, "regions", 10)
        self._kalman_out = node.create_publisher(PointCloud2, "kalman_regions", 10)
        self._markers_out = node.create_publisher(MarkerArray, "markers", 10)
        self._packer = Packer(settings.world_frame, settings.base_frame)

    def publish(self, estimate: Estimate, *, warm: bool) -> tuple[Forecast, Motion]:
        """The horizon goes first, since the monitor waits on it; but only once it is `warm`."""
        outlook, packer, stamp_ns = estimate.outlook(), self._packer, estimate.stamp_ns
        forecast = estimate.forecast(outlook)
        if warm:
            self._regions_out.publish(packer.regions(forecast))
        motion, (centres, covariances, _) = estimate.motion(), outlook[1]
        self._odometry_out.publish(packer.odometry(stamp_ns, motion))
        self._region_out.publish(packer.region(stamp_ns, centres[0], covariances[0], motion))
        if warm and self._kalman_out.get_subscription_count():
            self._kalman_out.publish(packer.regions(estimate.kalman_forecast()))
        if self._markers_out.get_subscription_count():
            drawn = robot_markers(forecast, estimate.kalman_forecast(), self._frame)
            draw_anchors(sketch := Sketch(stamp_ns, self._frame), self.anchors)
            drawn.markers.extend(sketch.array().markers)
            self._markers_out.publish(drawn)
        return forecast, motion
