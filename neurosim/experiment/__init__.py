"""From a scenario to a result file: sweep, boundary search, tasks, their execution and resumption."""
