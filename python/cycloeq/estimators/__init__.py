"""Solvers: plain functions from a statistic to a ChannelEstimate."""
