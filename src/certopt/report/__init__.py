"""Private. What people see: progress, messages, tables and plots."""
