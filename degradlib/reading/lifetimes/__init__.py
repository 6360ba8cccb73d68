"""Reading lifetime data: failure times, survivors, intervals, tables of inspections, and their stresses."""
