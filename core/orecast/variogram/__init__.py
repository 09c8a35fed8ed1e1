"""The variogram model, experimental variograms and the automatic fit."""
