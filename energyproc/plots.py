"""Plots for the paper's Figures 2 to 7, and of a ladder of orders.

Each draws on the matplotlib axes `ax`, or on new ones, and returns them. `currency` labels amounts.
A source has the same colour in every plot of one problem.
"""

from energyproc.app.report.charts.ladder_plot import ladder
from energyproc.app.report.charts.plan_plots import cost_distribution, fan, plan
from energyproc.app.report.charts.study_plots import frontier, mix, reliability_price

__all__ = ["cost_distribution", "fan", "frontier", "ladder", "mix", "plan", "reliability_price"]
