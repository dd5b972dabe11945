"""How many modes or steps, or how long a record, a wanted RMSE needs."""
