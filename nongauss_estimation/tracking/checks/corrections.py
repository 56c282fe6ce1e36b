"""The parameters that mend a speed's unit or a heading's convention."""

from dataclasses import replace

from nongauss_estimation.config.sensor import SensorSettings
from nongauss_estimation.tracking.measurement import Kind, Measurement


def corrected(measurement: Measurement, sensor: SensorSettings) -> Measurement:
    """The measurement in metres a second, or anticlockwise from east. Its covariance stays."""
    kind, value = measurement.kind, measurement.value
    if sensor.velocity_scale != 1.0 and kind in (Kind.BODY_VELOCITY, Kind.WORLD_VELOCITY):
        return replace(measurement, value=tuple(each / sensor.velocity_scale for each in value))
    if (sensor.heading_offset or sensor.heading_clockwise) and kind == Kind.HEADING:
        sign = -1.0 if sensor.heading_clockwise else 1.0
        return replace(
            measurement, value=tuple(sign * (each - sensor.heading_offset) for each in value)
        )
    return measurement
