"""Routing finished gates on a patch: with SWAPs, or by synthesising their Clifford gates anew."""
