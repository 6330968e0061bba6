from .simulation import Scenario as Scenario
from .models.ahat import AHat as AHat
from .models.hitmiss import HitMiss as HitMiss
from .models.nim import NIM as NIM
from .study import run_study as run_study
