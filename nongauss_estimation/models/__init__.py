"""The steps that filters take, and the motion models that produce them."""
