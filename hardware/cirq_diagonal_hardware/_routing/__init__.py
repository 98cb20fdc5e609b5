"""Synthesising CNOTs directly on the couplers of a placement."""
