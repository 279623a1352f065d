"""The numerics of DVA Studio. SI units throughout; no Qt and no serial port."""

VERSION = "1.0.0"
