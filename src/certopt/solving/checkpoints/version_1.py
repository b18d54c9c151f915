"""Reading a checkpoint of version 1, which does not hold the formulation that its run searched."""

from certopt.model.flat import Model
from certopt.model.substitution import Reformulation
from certopt.model.task import as_stated


def formulation(model: Model, substitute: bool) -> Reformulation:
    """As the releases that wrote such files made it, whatever passes new runs now use."""
    form = as_stated(model)
    form.simplify()
    if substitute:
        form.substitute()
    return form
