"""A plant and a market that derive from nothing. Their traits bring them escalation, a business case and `chance`."""

from hubplan_hydro_contract.contract import SupplyContract
from hubplan_hydro_contract.river import RunOfRiver

__all__ = ["RunOfRiver", "SupplyContract"]
