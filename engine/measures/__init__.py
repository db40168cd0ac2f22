"""The table of measures. A new measure is a file and a row here; flags, records and plots follow."""

from nonlin.engine.measures.measure import Measure
from nonlin.engine.measures.prediction_error import prediction_error, prediction_errors
from nonlin.engine.measures.radius import radii, radius
from nonlin.engine.measures.slope_asymmetry import slope_asymmetries, slope_asymmetry

__all__ = ["prediction_error", "radius", "slope_asymmetry"]

_LIVE = (
    Measure(
        "slope_asymmetry",
        "Slope asymmetry",
        "Whether the signal rises and falls at different speeds, which a linear signal does not.",
        "either",
        slope_asymmetries,
        rowwise=True,
        resolution=1e-3,
    ),
    Measure(
        "prediction_error",
        "Prediction error",
        "How badly similar moments foretell each other's next 100 ms; a nonlinear signal does better.",
        "lower",
        prediction_errors,
        rowwise=True,
        resolution=1e-3,
    ),
    Measure(
        "radius",
        "1% radius",
        "How closely the signal comes back to its earlier states; a nonlinear signal comes closer.",
        "lower",
        radii,
        rowwise=True,
        resolution=3e-4,
    ),
)

MEASURES = {measure.name: measure for measure in _LIVE}
