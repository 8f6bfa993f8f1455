"""Acquisition and reporting for the ATSC 8-VSB receiver, whose sample path is in C++."""
