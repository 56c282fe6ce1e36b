"""Everything the estimator publishes about an estimate."""

from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import PointCloud2
from visualization_msgs.msg import MarkerArray

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.ros.encoding import fill_odometry, fill_region, set_header
from nongauss_estimation.ros.markers import robot_markers
from nongauss_estimation.ros.region_cloud import empty_cloud, fill_cloud
from nongauss_estimation.tracking.estimate import Estimate, Motion


class EstimatorOutputs:
    """Keeps one message of each type and refills it, which is far cheaper than building one."""

    def __init__(self, node: Any, settings: EstimatorSettings) -> None:
        self._frame = settings.world_frame
        self._odometry_out = node.create_publisher(Odometry, "odometry/filtered", 50)
        self._region_out = node.create_publisher(PoseWithCovarianceStamped, "region", 50)
        self._regions_out = node.create_publisher(PointCloud2, "regions", 10)
        self._kalman_out = node.create_publisher(PointCloud2, "kalman_regions", 10)
        self._markers_out = node.create_publisher(MarkerArray, "markers", 10)
        self._odometry = Odometry(child_frame_id=settings.base_frame)
        self._region, self._cloud = PoseWithCovarianceStamped(), empty_cloud()

    def publish(self, estimate: Estimate, *, warm: bool) -> Motion:
        """The horizon goes first, since the monitor waits on it; but only once it is `warm`."""
        outlook = estimate.outlook()
        forecast = estimate.forecast(outlook)
        if warm:
            self._regions_out.publish(fill_cloud(self._cloud, forecast, self._frame))
        motion = estimate.motion()
        set_header(self._odometry, estimate.stamp_ns, self._frame)
        fill_odometry(self._odometry, motion)
        self._odometry_out.publish(self._odometry)
        set_header(self._region, estimate.stamp_ns, self._frame)
        fill_region(self._region, outlook[1].centres[0], outlook[1].covariances[0], motion)
        self._region_out.publish(self._region)
        if warm and self._kalman_out.get_subscription_count():
            self._kalman_out.publish(
                fill_cloud(self._cloud, estimate.kalman_forecast(), self._frame)
            )
        if self._markers_out.get_subscription_count():
            self._markers_out.publish(
                robot_markers(forecast, estimate.kalman_forecast(), self._frame)
            )
        return motion
