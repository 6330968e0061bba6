from . import plots as plots
from .answers.analysis import Analysis as Analysis
from .answers.results import Results as Results
from .errors import InputError as InputError
from .errors import PodWarning as PodWarning
from .estimators.classes import NIM as NIM
from .estimators.classes import AHat as AHat
from .estimators.classes import HitMiss as HitMiss
from .inference.binomial import binomial_statement as binomial_statement
from .inference.noise import fit_noise as fit_noise
from .inference.thresholds import set_threshold as set_threshold
from .jobs.analyze import analyze as analyze
from .jobs.extract import extract as extract
from .jobs.fit import compare as compare
from .jobs.fit import fit as fit
from .jobs.plan import plan as plan
from .jobs.report import report as report
from .jobs.screen import screen as screen
from .jobs.simulate import demo as demo
from .jobs.simulate import simulate as simulate
from .jobs.study import run_study as run_study
from .models.bayesian import BayesianNIM as BayesianNIM
from .screening.record import Screening as Screening
from .simulation.scenario import Scenario as Scenario

__version__: str
