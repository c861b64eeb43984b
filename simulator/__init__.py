"""dihedge: an event-driven hedging simulator for Brazilian interest-rate derivatives.

`__init__.pyi` lists the public API, which is kept working in later releases.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
