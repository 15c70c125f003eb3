"""Schedules, their audit, their tables, and result folders."""
