"""Several objectives, and quantiles and CVaR, against Optuna."""
