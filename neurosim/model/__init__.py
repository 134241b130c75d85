"""What simulation and theory both speak: parameters, cue, thresholds, macrostate and trajectory."""
