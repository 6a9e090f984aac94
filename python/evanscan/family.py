"""The user's own problems, as a function of parameters."""

import traceback
from collections.abc import Callable, Mapping
from ctypes import c_char_p, c_double, c_void_p

from ._arguments import real
from ._base import Problem, Studies
from ._context import Context, is_ours
from ._keywords import (
    OPTIONS,
)
from ._library import UNRESOLVED, MakeFunction, UnresolvedError, library


def _is_refusal(error: ValueError) -> bool:
    """Whether this package raised it, and not the user's own code."""
    frame, _ = list(traceback.walk_tb(error.__traceback__))[-1]
    return is_ours(frame)


def family_params(
    context: Context, defaults: Mapping[str, float], create: Callable[..., c_void_p]
) -> c_void_p:
    """Parameters for studies. `create` takes a value for each by name, and gives a handle in the context."""
    context = context.borrowed()

    def make(_user: int, _context: int, values: int, problem: int) -> int:
        given = dict(zip(defaults, (c_double * len(defaults)).from_address(values), strict=True))
        try:
            c_void_p.from_address(problem).value = create(**given).value
        except (UnresolvedError, ValueError) as error:
            if isinstance(error, ValueError):
                if context.refusals is None or not _is_refusal(error):
                    raise
                context.refusals.append(error)
            library.evs_context_set_message(context.handle, str(error).encode(errors="replace"))
            return UNRESOLVED
        return 0

    params = context.own(library.evs_params_destroy, c_void_p(library.evs_params_create()))
    keys = (c_char_p * len(defaults))(*(key.encode() for key in defaults))
    values = (c_double * len(defaults))(*defaults.values())
    function = context.callback(MakeFunction, make)
    context.check(
        library.evs_params_set_family(context.handle, params, len(defaults), keys, values, function, None)
    )
    return params


class Family(Studies):
    """Your own problems as a function of parameters, for tracks, boundaries and maps.

    Parameters
    ----------
    make : callable
        It takes each parameter as a keyword, and returns a `System` or any other problem.
    **keywords
        Each parameter's default, and the options of `Detonation`. Those of what `make` returns are not used.

    Examples
    --------
    >>> import evanscan
    >>> family = evanscan.Family(lambda s: evanscan.Detonation(Ea=5 * s, viscosity=0.1 * s), s=1.0)
    >>> family.map(("s", 0.4, 1, 2)).count.tolist()
    [0, 4]
    """

    def __init__(self, make: Callable[..., Problem], /, **keywords: object) -> None:
        if not callable(make):
            raise ValueError(f"make = {make!r} is not a function")
        self._make = make
        self._options = {key: value for key, value in keywords.items() if key in OPTIONS}
        self._defaults = {key: real(key, value) for key, value in keywords.items() if key not in OPTIONS}
        self._open()

    def _open(self) -> None:
        super()._open()
        make, context = self._make, self._context.borrowed()

        def create(**values: float) -> c_void_p:
            problem = make(**values)
            if not isinstance(problem, Problem):
                raise ValueError(f"make returned {problem!r}, which is no System or other problem")
            return problem._create(context)

        self._params = family_params(self._context, self._defaults, create)

    @property
    def parameters(self) -> dict[str, float]:
        """The defaults."""
        return dict(self._defaults)

    def __repr__(self) -> str:
        keywords = "".join(f", {key}={value!r}" for key, value in (self._defaults | self._options).items())
        return f"Family({getattr(self._make, '__name__', self._make)}{keywords})"
