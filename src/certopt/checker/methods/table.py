"""Every method, by its name in a lemma."""

from certopt.checker.methods import cells, combination, lifted, tree
from certopt.checker.methods.base import Method

METHODS = {
    "tree": Method(tree.prove),
    "combination": Method(combination.prove),
    "cells": Method(cells.prove),
    "lifted": Method(lifted.prove, lifted.KEYS, since=2),
}
