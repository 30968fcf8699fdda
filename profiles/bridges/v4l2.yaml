# A board or a webcam whose kernel driver delivers the video. The sensor is reached over the host's I2C adapter.
# `-d v4l2:/dev/video0` takes this profile by itself. docs/reference/v4l2.md says how to use it.
format: 1
name: v4l2
about: any Linux video device, through its driver

links:
  v4l2: {}

sensor_bus:
  link: {}

# The ones that `sccb scan` suggests. The driver's name picks any profile of that name, listed or not.
sensors:
  imx219: {}
  imx290: {}
  imx296: {}
  imx477: {}
  imx708: {}
  ov2640: {}
  ov5640: {}
  ov5647: {}
  ov7670: {}
  ov9281: {}

values:
  # A Jetson's raw words need 6 or 4 on Xavier and Orin, and 4 or 2 on TX2.
  shift: 0
  # The pixel format that frames really have, where the driver names another.
  pixels: native

video:
  source:
    v4l2:
      sensor_aliases: { ov9282: ov9281, imx327: imx290, imx462: imx290 }
  framing: { buffers: {} }
  pixels: $pixels
  shift: $shift
