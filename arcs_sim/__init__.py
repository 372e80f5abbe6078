"""An event-sourced simulator of clinical trials that learn which covariates to balance."""
