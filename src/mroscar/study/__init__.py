"""The study file as typed models, a module a topic so that a step depends only on its own."""
