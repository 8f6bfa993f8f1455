"""Packets and files over a link."""
