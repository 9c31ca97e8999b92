"""How often one radio system interferes with another: batched and differentiable, in JAX."""

import lazy_loader

__version__ = "0.1.0"

# `__init__.pyi` lists the exports. Each is imported on first use, so that
# `jaxint --help` does not wait for JAX.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
