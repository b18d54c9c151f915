"""Private. From what users write to a model: expressions, Python functions, text and model files."""
