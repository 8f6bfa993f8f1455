"""Equalizer designs from a ChannelEstimate."""
