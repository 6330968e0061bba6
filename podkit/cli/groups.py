"""Options that several commands share. One that is not given is not passed on, so defaults live in one place."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer


def option(name: str, kind: Any, metavar: str | None, text: str, flag: str | None = None) -> inspect.Parameter:
    """An option, as the keyword `name` of the Python call."""
    described = typer.Option(flag or "--" + name.replace("_", "-"), metavar=metavar, help=text, show_default=False)
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, described]
    )


def with_options(*groups: list[inspect.Parameter]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command these options in place of its **keywords."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def run(**given: Any) -> None:
            command(**{name: value for name, value in given.items() if value is not None})

        own = [p for p in inspect.signature(command).parameters.values() if p.kind is not p.VAR_KEYWORD]
        parameters = own + [parameter for group in groups for parameter in group]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


SEED = [option("seed", int, "N", "Seed of everything random. Default: 0.")]
FORMAT = [option("formats", list[str], "pdf|xlsx", "A format to write beside the HTML. Repeatable.", "--format")]
STACK = [option("stack", bool, None, "Take each frame of a 3-D file as an image of its own.")]
SIZE = [
    option("size", str, "COL", "The column of flaw sizes."),
    option("flaw", str, "COL", "The column that names each flaw, where flaws were inspected more than once."),
]
HEADING = [
    option("unit", str, "TEXT", "The unit of size, as a label. Default: the one in the size's heading."),
    *(option(name, str, "TEXT", f"The report's {name}.") for name in ("title", "author", "part", "procedure")),
]
STATISTICS = [
    option("pfa", float, "P", "The false-alarm rate that sets the threshold. Default: 0.03."),
    option("pfa_confidence", float, "P", "Keep the false-alarm rate under --pfa with this confidence."),
    option("threshold", float, "X", "A fixed threshold on the score or response, in place of --pfa."),
    option("bound", str, "NAME", "calibrated (default), profile, wald or handbook."),
    option("remedy", str, "NAME", "For a response that bends: auto (default), censor, or none for the plain model."),
    option("size_scale", str, "log|linear", "The scale of size. Default: log for the NIM, otherwise the better fit."),
    option("bayes", bool, None, "Also sample the Bayesian NIM. Needs the extra bayes."),
    option("priors", Path, "FILE", 'JSON priors for --bayes, such as {"beta1": [1.5, 0.2]}.'),
    *SEED,
]
HANDBOOK = [
    option("response", list[str], "COL", "The column of responses. Repeat it for inspections of the same flaws."),
    option("response_scale", str, "NAME", "ahat: linear, log or boxcox. Default: the best fit."),
    option("left_censor", float, "X", "Responses at or below X are censored."),
    option("right_censor", float, "X", "Responses at or above X are censored."),
    option("link", str, "NAME", "hitmiss: logit, probit, cloglog or loglog. Default: the best fit."),
    option("floor", str, "P|fit", "hitmiss: the POD of the smallest flaws."),
    option("ceiling", str, "P|fit", "hitmiss: the POD of the largest flaws."),
    option("noise", Path, "FILE", "ahat: a table of noise responses."),
    option("noise_below", float, "SIZE", "ahat: take the responses of flaws under SIZE as noise."),
    option("noise_distribution", str, "NAME", "ahat: gaussian, lognormal, weibull or exponential."),
]
DETECTORS = [
    option("polarity", str, "bright|dark", "Whether flaws are brighter (default) or darker than their background."),
    option("background", str, "NAME", "What to subtract: median (default), none, surface or lines."),
    option("fwhm", float, "PIXELS", "Width of the filter; 0 if the images are filtered already. Default: 4.71."),
    option("filter", str, "NAME", "gaussian (default) or wiener."),
    option("template", Path, "FILE", "An image of a flaw's signature, to filter with."),
    option("lam", float, "X", "The volume's penalty for pixels under the background. Default: 100.", "--lambda"),
    option("xi", float, "X", "Set lambda from this multiple of the noise's standard deviation."),
    option("rho", float, "X", "Keep spots this high beside the hottest; 1 keeps it alone. Default: 0.9."),
    option("max_radius", float, "PIXELS", "The largest half-axis of a region. Default: 10."),
    option("pair_distance", float, "PIXELS", "Two spots this close may merge. Default: 12."),
    option("pair_snr", float, "X", "Only spots under this SNR merge. Default: 2.5."),
]
WORKERS = [
    option("jobs", int, "N", "Cores to use; -1 for all. Default: 1."),
    option("client", str, "ADDRESS", "A Dask scheduler to run on. Needs the extra dask.", "--scheduler"),
]
TABLE_FILES = [
    option("sheet", str, "NAME", "The sheet of a workbook."),
    option("decimal", str, ".|,", "The decimal mark, where a file leaves it in doubt."),
    option("encoding", str, "NAME", "The encoding of text files, such as cp1250."),
    option("max_rows", int, "N", "Limit on a table's rows. Default: 2 million."),
    option("max_bytes", int, "N", "Limit on what is unpacked at once. Default: 2 GiB."),
]
IMAGE_FILES = [
    option("array", str, "NAME", "The array to read from a MATLAB, HDF5 or NPZ file."),
    option("time_axis", int, "0|1|2", "The axis of a 3-D array that counts frames."),
    option("channel", str, "NAME", "red, green or blue: the channel of a colour picture that is the measurement."),
    *TABLE_FILES,
    option("max_pixels", int, "N", "Limit on a frame's pixels. Default: 250 million."),
    option("max_frames", int, "N", "Limit on a file's frames. Default: 1 million."),
]
SCENARIO = [
    option("noise", str, "NAME", "white, uneven (default) or grain."),
    option("noise_images", Path, "PATH", "Flawless images of your own, to resample as noise."),
    option("flaws", int, "N", "The number of flawed images. Default: 60."),
    option("flawless", int, "N", "The number of flawless images. Default: 100."),
    option("smallest", float, "MILS", "The smallest size. Default: 20."),
    option("largest", float, "MILS", "The largest size. Default: 130."),
    option("shape", str, "NAME", "gaussian (default), crack, tips or disc."),
    option("anywhere", bool, None, "Place flaws anywhere in the image, not only near its centre."),
    option("side", int, "PIXELS", "The images' height and width. Default: 30."),
    option("gain", float, "X", "A factor that brings the signature to the unit of --noise-images."),
    *SEED,
]
