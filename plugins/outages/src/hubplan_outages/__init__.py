"""Plans that ride through an outage, whenever it comes."""

from hubplan_outages.events import Event
from hubplan_outages.formulation import Outages

__all__ = ["Event", "Outages"]
