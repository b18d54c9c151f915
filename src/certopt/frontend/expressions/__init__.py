"""Private. Expressions as users build them, and their conversion to and from a model."""

from certopt.frontend.expressions.expression import Expression
from certopt.frontend.expressions.protocols import METHODS

for _name, _method in METHODS.items():
    setattr(Expression, _name, _method)
