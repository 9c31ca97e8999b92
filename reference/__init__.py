"""The models again, plainly, in NumPy and SciPy: the yardstick of the tests and the benchmarks.

Nothing here imports jaxint or JAX. A scenario is a dictionary of the file's keys.
"""

from collections.abc import Mapping
from typing import Any, TypeAlias

from numpy.typing import NDArray

Keys: TypeAlias = Mapping[str, Any]
Floats: TypeAlias = NDArray[Any]
