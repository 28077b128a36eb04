"""Estimators, theory and plots."""
