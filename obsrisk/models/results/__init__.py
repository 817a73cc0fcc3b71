"""What every fitted model of risk factors offers."""
