"""What may be built, as mathematics. Start with `formulation.expansion_model`."""
