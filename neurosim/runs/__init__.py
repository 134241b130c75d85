"""From a scenario to a result file: plan the tasks, execute them, and resume."""
