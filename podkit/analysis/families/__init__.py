"""The list of models.

A new one is a likelihood in models/, a family here, and one line in FAMILIES.
"""

from feature_extraction.keywords import flag

from ...errors import InputError, one_of
from ...records.options import Options
from ..model_family import Family
from . import ahat, hitmiss, nim

FAMILIES: dict[str, Family] = {"nim": nim.FAMILY, "ahat": ahat.FAMILY, "hitmiss": hitmiss.FAMILY}


def check_options(options: Options) -> None:
    """Refuse an unknown model, and an option that the model would ignore."""
    taken = FAMILIES[one_of("--model", options.model, FAMILIES)].options
    for name in dict.fromkeys(name for family in FAMILIES.values() for name in family.options):
        if name not in taken and getattr(options, name) != getattr(Options, name):
            able = " or ".join(
                model for model, family in FAMILIES.items() if name in family.options
            )
            raise InputError(f"{flag(name)} applies only to --model {able}. Leave it out.")
