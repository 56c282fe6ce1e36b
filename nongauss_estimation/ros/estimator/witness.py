"""What the estimator tells its guard and the monitor of its sensors, beside its estimates."""

from typing import Any

from sensor_msgs.msg import NavSatFix, PointCloud2

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.guard.readings import READINGS, ReadingLog
from nongauss_estimation.regions.forecast import Forecast
from nongauss_estimation.ros.common.encoding import set_header
from nongauss_estimation.ros.record_cloud import RecordCloud
from nongauss_estimation.ros.runtime import listening
from nongauss_estimation.tracking.estimate import Motion


class WitnessOutputs:
    def __init__(self, node: Any, settings: EstimatorSettings) -> None:
        self.log, self._frame = ReadingLog(settings), settings.world_frame
        self._cloud = RecordCloud(READINGS)
        self._readings_out = node.create_outlet(PointCloud2, "readings", listening(1))
        if any(each.type == "NavSatFix" for each in settings.sensors.values()):
            self._datum_out = node.create_outlet(NavSatFix, "datum", listening(1))

    def publish(self, forecast: Forecast, motion: Motion, now_ns: int) -> None:
        if self._readings_out.get_subscription_count():
            readings = self.log.readings(forecast, motion, now_ns)
            message = self._cloud.pack(readings.stamp_ns, readings.numbers(), self._frame)
            self._readings_out.publish(message)

    def publish_datum(self, datum: tuple[float, ...], now_ns: int) -> None:
        message = NavSatFix(latitude=float(datum[0]), longitude=float(datum[1]))
        set_header(message, now_ns, self._frame)
        self._datum_out.publish(message)
