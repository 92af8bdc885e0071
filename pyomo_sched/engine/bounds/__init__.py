"""Lower bounds: relaxations solved by their structure, and the ascent on their prices."""
