"""Describe curves to `charts`: their points, spans, overlays and captions."""
