"""The method in words."""

CAVEAT = (
    "A rejection says only that a window is unlike a linear, Gaussian, stationary process seen through a "
    "fixed distortion. It does not prove chaos, determinism or disease: artifacts and changes within the "
    "window reject too, one test in twenty does by chance, and neighbouring windows share most of their "
    "samples. nonlin is a research instrument, not a medical device."
)
