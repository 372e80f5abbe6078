"""Cross-validated selectors of covariates: arrays in, arrays out, and nothing of trials."""
