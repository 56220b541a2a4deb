"""From joints to traces, cycles and bouts."""
