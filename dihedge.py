"""dihedge under its own name: every public name of `simulator`, imported on first use."""

from typing import TYPE_CHECKING

import simulator

if TYPE_CHECKING:
    from simulator import *  # noqa: F403
else:
    __all__ = simulator.__all__

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(simulator, name)

    def __dir__() -> list[str]:
        return list(__all__)


if __name__ == "__main__":
    from simulator.cli import main

    raise SystemExit(main())
