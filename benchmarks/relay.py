"""A bare rclpy node with the estimator's inputs and outputs, on the same executor."""

from array import array

from geometry_msgs.msg import PoseWithCovarianceStamped, TwistWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from sensor_msgs.msg import PointCloud2

from nongauss_estimation.cli.process import StopRequest
from nongauss_estimation.ros.region_cloud import empty_cloud
from nongauss_estimation.ros.runtime import listening, session


class Relay(Node):
    """Like the estimator it answers each fix with three messages, and keeps the last velocity."""

    def __init__(self):
        super().__init__("relay", namespace="relay")
        self._twist, self._cloud = TwistWithCovarianceStamped().twist, empty_cloud()
        self._regions = self.create_publisher(PointCloud2, "regions", 10)
        self._odometry = self.create_publisher(Odometry, "odometry/filtered", 50)
        self._region = self.create_publisher(PoseWithCovarianceStamped, "region", 50)
        self.create_subscription(
            PoseWithCovarianceStamped, "position", self._on_fix, listening(200)
        )
        self.create_subscription(
            TwistWithCovarianceStamped, "velocity", self._on_twist, listening(200)
        )

    def _on_twist(self, message):
        self._twist = message.twist

    def _on_fix(self, message):
        self._cloud.header, self._cloud.width, self._cloud.data = (
            message.header,
            6,
            array("B", bytes(6 * 56)),
        )
        self._regions.publish(self._cloud)
        self._odometry.publish(
            Odometry(header=message.header, pose=message.pose, twist=self._twist)
        )
        self._region.publish(message)


if __name__ == "__main__":
    stop = StopRequest()
    with session([]) as running:
        running.add(lambda: [Relay()])
        running.spin_until(stop)
