"""`certopt STUB -AMPL`: the command as Pyomo, AMPL and JuMP call a solver."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from certopt.cli.output import SUCCESS
from certopt.cli.solve import OPTIONS
from certopt.runtime.errors import CertoptError

FLAG = "-AMPL"
_ENVIRONMENT = "certopt_options"
_SETTING = re.compile(r"""([^\s=]+)\s*=?\s*(?:"([^"]*)"|'([^']*)'|(\S*))""")
_SWITCH = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}


def run(words: Sequence[str]) -> int:
    """Succeeds whenever it writes STUB.sol, since clients read that file only then."""
    from certopt.api.optimize import solve
    from certopt.api.problem import from_model
    from certopt.cli.ampl_solution import failure_message, result_message, solution_text
    from certopt.frontend.files import files_read, read_content, read_model
    from certopt.frontend.nl.reader import read_preamble
    from certopt.runtime.atomic import (
        is_same_file,
        replace_atomically,
        require_no_input,
        require_writable,
    )

    words = [word for word in words if word != FLAG]
    if not words:
        raise CertoptError(f"write certopt STUB {FLAG} [option=value …], to solve STUB.nl")
    stub = words[0].removesuffix(".nl")
    model, solution = Path(stub + ".nl"), Path(stub + ".sol")
    options = _options(words[1:])
    preamble = read_preamble(read_content(model), str(model))
    inputs = files_read(model)
    require_no_input(solution, "solution", inputs)
    for name in ("certificate", "checkpoint"):
        if name in options and is_same_file(solution, Path(options[name])):
            raise CertoptError(f"the solution and the {name} need different paths")
    require_writable(solution, "solution")
    try:
        # To a modelling language, reversed bounds are data that leave no point feasible.
        problem = from_model(read_model(model, ordered_bounds=False), inputs)
    except CertoptError as error:
        result, message = None, failure_message(error)
    else:
        result = solve(problem, **options)
        message = result_message(result)
    replace_atomically(solution, [solution_text(preamble, message, result).encode()])
    print(message)
    return SUCCESS


def _options(arguments: Sequence[str]) -> dict[str, Any]:
    """From the environment, as `name=value` or `name value`; then from the arguments."""
    found = _SETTING.findall(os.environ.get(_ENVIRONMENT, ""))
    texts = {name.lower(): "".join(value) for name, *value in found}
    for argument in arguments:
        name, _, value = argument.partition("=")
        texts[name.lower()] = value
    # Every AMPL solver takes this request for the .sol file, which is written in any case.
    texts.pop("wantsol", None)
    return {name: _value(name, text) for name, text in texts.items()}


def _value(name: str, text: str) -> Any:
    if name not in OPTIONS:
        raise CertoptError(f"unknown option {name!r}; the options are {', '.join(OPTIONS)}")
    if not text:
        raise CertoptError(f"the option {name} needs a value: write {name}=VALUE")
    try:
        if "action" in OPTIONS[name]:
            return _SWITCH[text.lower()]
        return OPTIONS[name].get("type", str)(text)
    except (KeyError, ValueError):
        raise CertoptError(f"the option {name} cannot be {text!r}") from None
