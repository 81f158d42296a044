"""Moving loads: influence lines and envelopes."""

from ritz.studies.moving.envelopes import Envelope, Governed, Governing, envelope
from ritz.studies.moving.influence_line import Influence, influence

__all__ = ["Envelope", "Governed", "Governing", "Influence", "envelope", "influence"]
