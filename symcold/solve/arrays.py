"""Values that are one number or an array of them. NumPy is loaded only for an array."""

from typing import Any

from symcold.symbolic.parameter import Parameter


def holds_anywhere(flags: Any) -> bool:
    return flags if isinstance(flags, bool) else bool(flags.any())


def checked_numbers(parameter: Parameter, value: Any) -> Any:
    """A float, or an array of floats, inside the parameter's domain."""
    if not isinstance(value, list | tuple | range) and not getattr(value, "ndim", 0):
        return parameter.check(value)
    import numpy as np

    array = np.asarray(value, dtype=None if hasattr(value, "dtype") else object)
    if array.dtype.kind not in "iuf":
        return np.array([parameter.check(item) for item in array.flat]).reshape(array.shape)
    with np.errstate(invalid="ignore"):
        for outside in array[~parameter.domain.contains(array)][:1]:
            parameter.check(outside)
    return array.astype(float)
