"""The reports' plots. Each returns a matplotlib `Figure`, and leaves pyplot and `rcParams` alone."""

from arcs_sim.report.charts.comparison import plot_metrics, plot_tradeoffs
from arcs_sim.report.charts.course import plot_enrollment, plot_imbalance
from arcs_sim.report.charts.covariates import plot_differences, plot_selection
from arcs_sim.report.charts.looks import plot_looks
from arcs_sim.report.charts.plan import plot_power, plot_recruitment
from arcs_sim.report.charts.replicates import plot_selection_rates, plot_spread, plot_stops
from arcs_sim.report.charts.reproduction import plot_reproduction
from arcs_sim.report.charts.survival import plot_survival
from arcs_sim.report.charts.trial import plot_estimate, plot_trial

__all__ = [
    "plot_differences",
    "plot_enrollment",
    "plot_estimate",
    "plot_imbalance",
    "plot_looks",
    "plot_metrics",
    "plot_power",
    "plot_recruitment",
    "plot_reproduction",
    "plot_selection",
    "plot_selection_rates",
    "plot_spread",
    "plot_stops",
    "plot_survival",
    "plot_tradeoffs",
    "plot_trial",
]
