"""On-site calibration at tide stations.

The names in `__all__` are the public interface. Every submodule is internal and may change.
"""

__version__ = "0.1.0"
__all__ = ["TidecalError", "certify", "evaluate", "load_job", "load_procedure", "load_readings"]

# Without importing `typing`, and the rest on first use, so that `tidecal --help` is instant.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from tidecal.public import (
        TidecalError,
        certify,
        evaluate,
        load_job,
        load_procedure,
        load_readings,
    )
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'tidecal' has no attribute {name!r}")
        from tidecal import public

        return getattr(public, name)
