"""Multiple series, summed to the digits asked for with an estimate of the error."""
