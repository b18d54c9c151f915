"""The linear relaxation of a lifted model, and the inferences that are proved from it."""
