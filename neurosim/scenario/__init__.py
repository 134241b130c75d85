"""From the tables of a scenario to checked points. Nothing here computes or writes."""
