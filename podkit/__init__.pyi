from .simulation import Scenario as Scenario
