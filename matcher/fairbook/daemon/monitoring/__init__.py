"""Audits, metrics, health and readiness."""
