"""Names that other modules still import from here."""

from orecast.spatial.headers import Header as Header
from orecast.tools._result import realization_name as realization_name
from orecast.tools._result import realization_of as realization_of
