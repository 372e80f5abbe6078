"""A real stream of patients, through the same deciding code as a simulation."""
