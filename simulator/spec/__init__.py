"""The pydantic base, field types and registries that scenarios are made of."""

from simulator.spec.base import Kind, Spec, suggestion
from simulator.spec.fields import Amount, Count, Day, Name, NonNegative, Percent, Positive, Rate, Speed, Vol, Whole
from simulator.spec.registry import Registry
from simulator.spec.tenors import Maturity, resolve_maturity, tenor_days

__all__ = [
    "Amount",
    "Count",
    "Day",
    "Kind",
    "Maturity",
    "Name",
    "NonNegative",
    "Percent",
    "Positive",
    "Rate",
    "Registry",
    "Spec",
    "Speed",
    "Vol",
    "Whole",
    "resolve_maturity",
    "suggestion",
    "tenor_days",
]
