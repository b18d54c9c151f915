"""Private. Ibex's modelling language, Minibex."""
