"""The records from which a scenario is built in Python. Their fields are the file's keys."""

import lazy_loader

# `__init__.pyi` lists the exports. Each is imported on first use, so that
# a scenario imports no model but its own.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
