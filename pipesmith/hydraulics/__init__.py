"""Friction, fluid properties and the hydraulic engines that verify designs."""
