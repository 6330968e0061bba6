"""Every statistical constant, with its reason or source. docs/bound.md uses the same names.

"Tuned" marks a value that was chosen on the development cases of studies/scenarios.py, and is the
same for every study. Constants that only bear on speed, memory or display stand where they are
used.
"""

import math
from dataclasses import dataclass

# What a90/95 means (MIL-HDBK-1823A).
POD = 0.9
CONFIDENCE = 0.95
INTERVAL_END = 0.975  # each end of a two-sided 95% interval

# The size of a study.
LEAST_FLAWS = 5  # one more than the parameters of a line, its scatter and one departure
ADVISED_FLAWS = 40  # MIL-HDBK-1823A 4.5.2.2, for a measured response
ADVISED_HIT_MISS_FLAWS = 60  # the same clause, for hits and misses
ADVISED_SITES_PER_FLAW = 3  # the same clause: unflawed sites
DEMONSTRATION_FLAWS = 29  # the least n for which 0.9^n is under 0.05
FEW_SIZES = 3  # a line through three sizes leaves one to test it with
LEAST_MEASURED = 4  # uncensored responses: a line, its scatter, and one to spare
MOST_CENSORED_SHARE = 0.75  # beyond that, a hit/miss analysis uses nearly the same information
WIDE_GAP = 1.5  # the ratio of neighbouring sizes; 40 sizes in a decade seldom leave one
FARTHEST = 10  # times the largest size tested: a size beyond that is no longer about these flaws

# Thresholds.
DEFAULT_PFA = 0.03  # as in Tian, Maitra, Meeker and Holland, arXiv 1702.00099
LEAST_FLAWLESS_FOR_LIMIT = 10  # fewer scores leave no tail to extrapolate
LEAST_TAIL_SCORES = 6  # the exponential tail is fitted to at least five spacings
TAIL_FRACTION = 5  # and otherwise to the top fifth of the scores
STEADY_CALLS = 10  # a unit's noise level is read from its 10th false call, where it has 20
MANY_FALSE_CALLS = 0.1  # a PFA above this is worth a warning: one sound site in ten is rejected
MOST_CALLED_FOR_COUNT = 0.5  # of the flawless sites; beyond that, a coin would do as well

FALSE_CALL_CONFIDENCES = (0.5, 0.9, 0.95)  # at which MIL-HDBK-1823A states the false-call rate

# Readings in steps.
OFF_STEP_SHARE = 0.1  # of the readings, or a single one, may lie between the steps
COARSE_STEP = 0.05  # of the nearest quarter's distance from the threshold; less moves a90 under 1%
DECIBEL_STEPS = (1.0, 2.0, 3.0, 6.0, 6.0206)  # of gain controls; the last is a factor of 2

# Levels of tests.
SLOPE_LEVEL = 0.05  # one-sided, to match the bound's own confidence
CHECK_LEVEL = 0.01  # a report holds about ten checks, so 5% would fail one in every other study
CONTRADICTION_LEVEL = 0.025  # 5%, shared by two looks at the flaws above the bound
UNUSED_COLUMN_LEVEL = 0.05  # shared among the columns; at 0.005, three lots too often went unnamed
PLATEAU_CHI_SQUARED = 6.6  # the 0.5% point for a parameter on its boundary (Self and Liang, 1987)
PLATEAU_LEAST_MISSES = 2.5  # among the larger half: two misses cannot fix a ceiling
PREDICTIVE_LEVEL = 0.02  # two-sided, so 1% on each side, as for the other checks
COMPARISON_LEVEL = 0.05  # two-sided, and adjusted by Holm's method
NEAR_A90 = (0.5, 0.99)  # the fitted PODs between which a flaw is informative about a90
LEAST_CHECKED_FLAWS = 5  # fewer flaws without a miss are no evidence for a curve
INFORMED_SHARE = 0.05  # a departure is tested only where the data, not its prior, decide this much

# Responses that stray from the line.
STRAY_POWERS = (-0.5, 0.0, 0.5, 1.0, 1.5)  # of Box and Cox, close enough that one of them fits
MOST_STRAY_SHARE = 0.25  # more than this are no minority
STRAY_EVIDENCE = 2.3  # in log-likelihood, a ratio of 10 (tuned, on studies/blind_spots.py)
STRAY_SHIFT = 3.0  # standard deviations; a nearer group is only skew, which the bound allows for
STRAY_CHANCE = 0.5  # a row is named if it is more likely to stray than not
LEAST_ROWS_FOR_STRAYS = 10  # measured responses; fewer do not show the scatter of the rest
LEAST_VALUES_FOR_STRAYS = 6  # different ones; with four, rounding passes for a stray one time in 7

# The choice among models.
AIC_MARGIN = 2.0  # a smaller difference is no evidence (Burnham and Anderson, 2002)
CLEAR_AIC_MARGIN = 6.0  # a likelihood ratio of 20, as hit/miss data favour a scale by chance
AIC_REACH = 1.5  # a model that misses being taken by less still weighs on the bound (tuned)
FLAWS_TO_CHOOSE = 15  # with fewer, all models that fit about as well must agree (tuned)
MOST_NAMED_PARAMETERS = 4  # a line, its scatter and the power of Box and Cox
BOX_COX_POWERS = (-2, 3)  # the range searched, wider than any amplifier's law
MISLEADING_SHIFT = 0.05  # the relaxed fit leads only if it moves a90 by more than this

# Censoring a response that bends (tuned, on simulated images).
KEPT_SHARE = 0.1  # of the detections keep their values
LEAST_KEPT = 3
GROUPED_KEPT_SHARE = 0.4  # at most, where specimens or inspectors must be told apart
GROUPED_KEPT = 30
CENSORING_AGREEMENT = 0.02  # about the simulation error of a true a90
KNOWN_BEND_LEVEL = 0.05  # D is known to bend, so less evidence is asked for


@dataclass(frozen=True)
class DeparturePriors:
    """The standard deviation of the normal prior on each departure from the named model (tuned).

    Those of the bends and of `slope_by_covariate` are shares of the fitted slope, and that of
    `compression` is a share of the fitted 1/σ.
    """

    bend: float
    side_bend: float
    log_size: float
    skew: float
    tails: float
    scatter_by_size: float
    compression: float
    slope_by_covariate: float
    scatter_by_covariate: float


SIGNAL_PRIORS = DeparturePriors(
    bend=0.25,
    side_bend=0.1,
    log_size=0.3,
    skew=0.6,
    tails=0.15,
    scatter_by_size=0.5,
    compression=0.7,
    slope_by_covariate=0.05,
    scatter_by_covariate=0.1,
)
# Hits and misses cannot tell a bend from skew or changing scatter. Their terms add up to one
# allowance, so each is smaller, and those on the response's own scale are absent.
HIT_MISS_PRIORS = DeparturePriors(
    bend=0.1,
    side_bend=0.1,
    log_size=0.3,
    skew=0.5,
    tails=0.15,
    scatter_by_size=0.0,
    compression=0.0,
    slope_by_covariate=0.05,
    scatter_by_covariate=0.0,
)
USED_RESPONSE_SHARE = 0.9  # the strongest tenth count as "at least", as amplifiers distort there
LEAST_SLOPE_SD = 20.0  # a prior this wide keeps a hit/miss slope finite, and otherwise does nothing
SLOPE_SD_RATIO = 3.0  # it is at least this many of Firth's slopes wide, on any scale of size
COVARIATE_SD = 20.0  # likewise for a hit/miss covariate with a level that is always found

# The small-sample correction r*.
CORRECTION_AT = 1.3  # times the normal critical value, in standard errors: near the bound (tuned)
LARGEST_CORRECTION = 1.0  # beyond this the expansion has broken down; used where it fails
CENSORED_CORRECTION = 0.15  # for a censored fit: a little over its mean in simulated D tables
LOWER_LIMIT_EXTRA = 0.7  # on the critical value below a90, as the relaxed fit errs high (tuned)
CRITICAL_REACH = 0.3  # ten times what a change of 1% in a reading typically does to the root

# Specimens and inspectors.
LEAST_LEVELS = 3  # two give one degree of freedom, too few for any estimate but the pivot
MANY_LEVELS = 60  # with more, a variance is known well enough to be taken as it stands
SD_IN_CALLS = 2.0  # times the residual's, at most, where calls must show a variance (tuned)
# There, ln(1 + a factor's variance / the residual's) has a normal prior. Its mean is a share of
# 45%, so calls that cannot show the share get half the allowance for a large one (tuned).
SPREAD_IN_CALLS = 0.6
SPREAD_IN_CALLS_SD = 0.5  # narrow enough to leave one peak, where the likelihood alone has two
SLOPE_IN_CALLS = 1.25  # times Firth's slope, at most, there; an ordinary fit is within it
# Rounding to whole hits has the variance 1/12. In the logit a score is a count, and for another
# link this is scaled by the two links' variances.
ROUNDING_OF_HITS = 1 / 12 * math.pi**2 / 3
LARGEST_EFFECT_SD = 30.0  # times the residual's: beyond that, the rows are copies of each other
WORTH_SIMULATIONS = 2000  # gives a variance to 3%, and so the bound to under 1%
LEAST_ROW_WORTH = 1 / 50  # guards against a degenerate simulation
HARDEST_ADDED = 2  # flaws of the hardest condition, added as Agresti and Coull (1998) add two

# Growing flaws, finds only, and the same designs when nobody declares them.
LOCAL_READINGS = 7  # sizes in a flaw's line at its crossing: five to spare for its scatter
NEAR_SIZES = 0.05  # in ln size; five times the change of 1% that must not make the bound jump
OWN_LINE_SHARE = 0.7  # of the variance: with more, a group's rows are nearly one observation
OWN_CALLS_SHARE = 0.5  # calls show a group's variance less well, so half is enough there (tuned)
DESIGN_LEVEL = 0.001  # every column of labels is tested, and a false finding widens the bound
SHARE_REACH = 0.1  # a share that falls short by less still weighs on the bound
LEVEL_REACH = 10  # as does a p-value of up to this many times its level
FINDS_REACH = 0.25  # and a response this many standard deviations too far from the threshold
LEAST_GROWTH_READINGS = 4  # sizes in the typical group: a line, and two to spare
LEAST_NOTCHES = 8  # with 6, a tenth of the studies got a bound that was too small (tuned)
LEAST_UNNAMED_GROUPS = 4  # a column with fewer labels is a condition, not a list of flaws

# The calibrated bound.
CALIBRATION_DRAWS = 1000  # the 95% quantile then rests on 50 draws beyond it
MOST_CALIBRATION_DRAWS = 32_000
PILOT_DRAWS = 200  # these only find where the bound lies
CALIBRATION_ERROR = 0.007  # draws are added until the bound's relative error is under this
MOST_FLAWS_SIMULATED = 5000  # with more, the root is closer to normal than the simulation's error
MOST_FAILED_REFITS = 0.25  # with more, the refits that remain are a biased sample
FEW_FAILED_REFITS = 0.01  # fewer cannot move a 95% quantile much

# The lognormal form errs safe between these PODs. Below, a flaw is nearly always missed anyway;
# above, no study could show the misses.
LOGNORMAL_PODS = (0.1, 0.9999)

# Comparing methods.
RESAMPLES = 1000  # 25 resamples lie beyond each end of a 95% interval
MOST_FAILED_RESAMPLES = 0.1
LEAST_SHARED_FLAWS = 10  # with fewer, two methods are compared on all their flaws
LINE_PARAMETERS = 3  # a level, a slope and the scatter
UNLIKE_TAILS = 1.5  # times the margin of a ratio; about what a relaxed fit's spread adds (tuned)
SAME_PFA = 0.02  # methods whose false-alarm rates differ by more are not compared fairly

# Demonstrations.
ONE_SIZE = 1.5  # the ratio of the largest flaw to the smallest; cracks are grown to about ±20%
LEAST_SIGNALS = 5  # different values; with 5, a limit is already 4.6 standard deviations out
SATURATED_SHARE = 0.25  # of the signals at the strongest value; rounding alone seldom ties so many
NOISE_SHARE = 0.99  # of the noise lies within its limit, unless false calls have a requirement
LEAST_FITTED_PFA = 0.001  # a few dozen responses say nothing of a tail that is rarer
SITES_FOR_A_COUNT = 299  # flawless sites; without a call they show 1%, and need no tolerance limit
MOST_MISSES_TO_GO_ON = 50  # a count with more is a study, which nobody lengthens miss by miss
TOLERANCE_DRAWS = 200_000  # give a tolerance factor to about 0.3%

# Transfer.
LEAST_PAIRS = 6  # three coefficients, and as many to spare for the scatter
LEAST_NOTCHES_A_SITE = 5  # two coefficients, and the same three to spare
LEAST_TRANSFER_SIZES = 3  # two would fit any bend
SIZE_SLACK = 1.15  # a flaw may lie this far outside the source's sizes, as nominal sizes scatter
SAME_SIZE = 0.02  # one flaw's size may differ by this share between tables, through rounding
FARTHEST_PAIRS = 3.0  # the source's sd; pairs chosen as its hardest flaws lie about 2 away
TRANSFER_DRAWS = 20_000  # give a margin to about 1% of itself

# Images whose flaws have places.
LAYINGS = 20  # of each flaw's outline on unflawed area, which gives its chance hits to about 5%
LEAST_NOISE_ROWS = 200  # layings that enter the NIM: enough for the noise's mean and scatter
FLOOR_BELOW_THRESHOLD = 10  # a score this many times under the threshold is censored
FLOOR_QUANTILE = 0.25  # as is the lowest quarter of the noise, which would widen its fit
LEAST_NOISE_FOR_FLOOR = 20
CROWDED_SHARE = 0.04  # of the area: more flaws than this raised the estimated noise (tuned)
FOLDS = 5  # the usual number for cross-validation
MOST_FOLDS = 10

# Screening.
QUIET_SHARES = (1.0, 0.85, 0.7)  # of the flawless images: a critical flaw hides in the noisiest
LEAST_CLEARED_SHARE = 0.1  # a rule that clears less saves no work worth its risk
LEAST_FLAWS_TO_CLEAR = 20
CLEARING_KEPT_SHARE = 1 / 3  # of the detections: the promise is about flaws larger than a90
ENVELOPE_SLACK = 1.15  # for noise levels that a study of 100 images happened not to see

# The Bayesian NIM (Vehtari, Gelman, Simpson, Carpenter and Bürkner, 2021).
MOST_R_HAT = 1.01
LEAST_EFFECTIVE_DRAWS = 400

# Plots.
MOST_NAMED_CURVES = 6  # one for each of the plots' colours

# The columns in which `run_study` keeps a replicate's curve: the size at each of these PODs.
CURVE_COLUMNS = {f"a{pod:02}": pod / 100 for pod in (5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 99)}
