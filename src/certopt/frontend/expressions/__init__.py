"""Private. Expressions as users build them, and their conversion to and from a model."""

from certopt.frontend.expressions.protocols import METHODS

for _class, _methods in METHODS.items():
    for _name, _method in _methods.items():
        setattr(_class, _name, _method)
