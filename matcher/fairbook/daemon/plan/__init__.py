"""Simulates the waiting requests, and works out each transaction's hints, steps and gas."""
