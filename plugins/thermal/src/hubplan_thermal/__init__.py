"""Heat and cooling equipment, and equipment that follows the weather. An electric boiler is a `converter`."""

from hubplan_thermal.cchp import CCHP
from hubplan_thermal.chiller import ElectricChiller
from hubplan_thermal.converters import HeatPump, WasteHeatBoiler
from hubplan_thermal.extraction_chp import ExtractionCHP
from hubplan_thermal.heat_network import HeatNetwork
from hubplan_thermal.pv import PV
from hubplan_thermal.stores import StorageHeater, Tank
from hubplan_thermal.weather import SolarThermal, WeatherDemand
from hubplan_thermal.wind import WindTurbine

__all__ = [
    "CCHP",
    "PV",
    "ElectricChiller",
    "ExtractionCHP",
    "HeatNetwork",
    "HeatPump",
    "SolarThermal",
    "StorageHeater",
    "Tank",
    "WasteHeatBoiler",
    "WeatherDemand",
    "WindTurbine",
]
