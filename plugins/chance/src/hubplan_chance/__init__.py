"""Planning at a chosen confidence: chance constraints on supply, and the risk in cost."""

from hubplan_chance.chance import Chance
from hubplan_chance.risk import Risk

__all__ = ["Chance", "Risk"]
