"""What can be said of an estimator with no simulation: consistency, rates and exact laws."""
