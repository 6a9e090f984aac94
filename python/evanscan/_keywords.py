"""The keywords that many calls share, each with its type, its default and its description in one place.

Editors read them from `**keywords: Unpack[...]`. `spelled_out` shows them to help() and to the manual.
"""

import inspect
import re
import textwrap
from collections.abc import Callable, Sequence
from typing import Annotated, Any, NamedTuple, TypedDict, TypeVar, get_args, get_type_hints

Function = TypeVar("Function", bound=Callable[..., Any])
Number = float | None


class About(NamedTuple):
    text: str
    default: object = None


class Region(TypedDict, total=False):
    radius: Annotated[
        float | str | None,
        About('The right half annulus out to this radius. "auto" is the whole right half-plane.'),
    ]
    inner_radius: Annotated[Number, About("The inner radius of that half annulus, which is otherwise 1e-4.")]
    box: Annotated[Sequence[float] | None, About("A box (re0, re1, im0, im1) instead.")]
    circle: Annotated[tuple[complex, float] | None, About("A disc (centre, radius) instead.")]
    annulus: Annotated[
        tuple[complex, float, float] | None, About("A ring (centre, inner radius, radius) instead.")
    ]


class Options(TypedDict, total=False):
    tol: Annotated[Number, About("The error that a zero, or a ratio of two values of D, may have.", 1e-6)]
    backend: Annotated[str, About('Where to compute: "auto", "cpu", "cuda" or "reference".', "auto")]
    threads: Annotated[int | None, About("The number of threads. None is one for each core.")]
    device: Annotated[int | None, About("The number of the GPU.")]
    simd: Annotated[str | None, About('"avx512", "avx2" or "portable". None is the best that runs here.')]
    basis: Annotated[str, About('"chart" or "kato", which changes D by a factor without zeros.', "chart")]
    method: Annotated[str, About('"polar", or "exterior", which runs on the reference back end.', "polar")]


class RegionAndOptions(Region, Options, total=False):
    pass


class DetonationKeywords(Options, total=False):
    model: Annotated[str, About('"rns" is the viscous wave, and "znd" the inviscid one.', "rns")]
    gamma: Annotated[Number, About("The ratio of specific heats.", 1.2)]
    e_plus: Annotated[Number, About("The internal energy ahead of the wave, which is otherwise 0.0623.")]
    q: Annotated[Number, About("The heat release, which is otherwise 0.623.")]
    Ea: Annotated[Number, About("The activation energy, which is otherwise 3.1.")]
    overdrive: Annotated[
        Number,
        About("The square of the speed over the CJ speed. With q0 and E0, it replaces e_plus, q and Ea."),
    ]
    q0: Annotated[Number, About("The heat release, in units of R T ahead of the wave.")]
    E0: Annotated[Number, About("The activation energy, in the same units.")]
    viscosity: Annotated[Number, About("Sets nu, kappa and d, which are otherwise 0.1.")]
    nu: Annotated[Number, About("The viscosity alone.")]
    kappa: Annotated[Number, About("The heat conductivity.")]
    d: Annotated[Number, About("The species' diffusivity.")]
    shear: Annotated[Number, About("The shear viscosity as a fraction of nu, which is otherwise 0.75.")]
    kinetics: Annotated[
        str, About('The rate: "shifted" is exp(-Ea / (e - e_ig)), and "arrhenius" exp(-Ea / e).', "shifted")
    ]
    half_length: Annotated[
        Number, About("Sets k so that the ZND wave is half burnt at this distance, which is otherwise 11.")
    ]
    k: Annotated[Number, About("The rate constant, in place of half_length.")]
    ignition_weight: Annotated[
        Number,
        About("The weight of e_plus in e_ig, beside the Neumann state's energy. It is otherwise 0.99."),
    ]
    e_ig: Annotated[Number, About("The ignition threshold, in place of ignition_weight.")]
    wavenumber: Annotated[
        float | tuple[float, float] | None,
        About("Of perturbations along the front. With a range, each search takes the most unstable one."),
    ]
    units: Annotated[
        str, About('"paper" or "classical": of lambda, transport, the wavenumber and all results.', "paper")
    ]


REGION_KEYS = tuple(Region.__annotations__)
OPTIONS = tuple(Options.__annotations__)


class _Unchanged:
    """The default of an option in one call, where the problem's own holds."""

    def __repr__(self) -> str:
        return "..."


def _name_of(kind: object) -> str:
    return inspect.formatannotation(kind).replace("collections.abc.", "")


def spelled_out(keywords: type) -> Callable[[Function], Function]:
    """Replaces a function's `**` parameter with these keywords, in its signature and in its docstring.

    The function still takes any keyword, so that it can answer a wrong one with the nearest right one.
    """

    def decorate(function: Function) -> Function:
        is_constructor = function.__name__ == "__init__"
        signature = inspect.signature(function)
        parameters = list(signature.parameters.values())[:-1]
        entries = []
        for name, hint in get_type_hints(keywords, include_extras=True).items():
            kind, about = get_args(hint)
            is_override = name in OPTIONS and not is_constructor
            default = _Unchanged() if is_override else about.default
            parameters.append(
                inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind)
            )
            shown = "the problem's own" if is_override else repr(default)
            text = textwrap.indent(textwrap.fill(about.text, 96), "    ")
            entries.append(f"{name} : {_name_of(kind)}, default {shown}\n{text}\n")
        vars(function)["__signature__"] = signature.replace(parameters=parameters)
        if function.__doc__:
            entry = re.compile(r"^\*\*\w+\n(?: {4}.*\n?)+", re.M)
            function.__doc__ = entry.sub(lambda _: "".join(entries), inspect.cleandoc(function.__doc__))
        return function

    return decorate
