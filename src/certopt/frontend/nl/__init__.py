"""Private. AMPL's .nl files, as text and in binary."""
